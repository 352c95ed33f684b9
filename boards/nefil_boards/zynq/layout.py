"""What the overlay and its host agree on. It imports no HDL."""

from nefil_soc.build_spec import MAILBOX_BASE

NAME = "nefil"
"""Of the top module, of the overlay's files, and of the one entry in its ``ip_dict``."""
BITSTREAM, HANDOFF = f"{NAME}.bit", f"{NAME}.hwh"

GP0_BASE, GP0_BYTES = 0x4000_0000, 0x4_0000
GP0_SHOWS = MAILBOX_BASE
"""The address on the SoC's bus that the ARM sees at ``GP0_BASE``."""
DMA_BASE = 0x8002_0000

IO_PLL_HZ = 1e9
"""As PYNQ's boot image sets it. The fabric's clock is this, divided by a whole number."""
