"""The DMA engine's registers, and how packets lie in memory. It imports no HDL.

Each direction has a ring of slots, and a packet starts a slot. Its own header gives its length.
"""

from enum import IntEnum

from nefil_gateware.capture.spec import HEADER_WORDS, PAYLOAD_WORDS

BURST_BEATS = 16
"""AXI3's longest burst, of 64-bit beats."""
BURST_WORDS = 2 * BURST_BEATS
BURST_BYTES = 4 * BURST_WORDS
"""A ring starts at a multiple of this, so that no burst crosses a 4 KiB boundary."""
SLOT_WORDS = -(-(HEADER_WORDS + PAYLOAD_WORDS + 1) // BURST_WORDS) * BURST_WORDS
SLOT_BYTES = 4 * SLOT_WORDS


class DmaRegister(IntEnum):
    """One 32-bit word each. Counts are of packets since the reset, and wrap."""

    ENABLE = 0
    """While 0, no burst starts."""
    BUSY = 1
    """A burst is under way, so the rings must stay allocated."""
    FAULT = 2
    """The memory answered a burst with an error."""
    OUT_BASE = 4
    OUT_MASK = 5
    """The ring's slots, a power of two, less one."""
    OUT_HOST = 6
    """Packets that the host has taken."""
    OUT_DEVICE = 7
    """Packets that are whole in memory."""
    IN_BASE = 8
    IN_MASK = 9
    IN_HOST = 10
    """Packets that the host has put."""
    IN_DEVICE = 11
    """Packets that the device has fetched."""
