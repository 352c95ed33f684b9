"""Where in a ring the next burst goes."""

from typing import Any

from migen import If, Module, Signal

from nefil_gateware.dma.spec import BURST_BEATS, BURST_BYTES, SLOT_BYTES

_INCREMENTING, _EIGHT_BYTES, _BUFFERABLE_MODIFIABLE = 1, 3, 0b0011
MASK_BITS = 16


class Cursor(Module):
    """It describes the burst on ``request``, an AXI address channel.

    Ports
    -----
    base, mask, host : in, as ``DmaRegister`` has them.
    device : out, 32, packets done.
    advance : in, a burst is done. The outputs follow on the next clock.
    packet_ends : in, with ``advance``.
    """

    def __init__(self, request: Any) -> None:
        self.base, self.mask = Signal(32), Signal(MASK_BITS)
        self.host, self.device = Signal(32), Signal(32)
        self.advance, self.packet_ends = Signal(), Signal()

        slot, within = Signal(32), Signal(max=SLOT_BYTES + 1)
        self.comb += [
            request.addr.eq(self.base + slot + within),
            request.len.eq(BURST_BEATS - 1),
            request.size.eq(_EIGHT_BYTES),
            request.burst.eq(_INCREMENTING),
            request.cache.eq(_BUFFERABLE_MODIFIABLE),
        ]
        self.sync += If(
            self.advance,
            within.eq(within + BURST_BYTES),
            If(
                self.packet_ends,
                within.eq(0),
                self.device.eq(self.device + 1),
                If((self.device & self.mask) == self.mask, slot.eq(0)).Else(
                    slot.eq(slot + SLOT_BYTES)
                ),
            ),
        )
