"""Ways for the packets to leave an SoC. Importing this package imports no HDL."""

DEFAULT_UDP_PORT = 1234
DEFAULT_BAUD = 3_000_000

ETHERBONE_MAGIC = b"No"
ETHERBONE_WORDS = 64
"""The most that one Etherbone request may read or write."""

# Serial packets are framed as RFC 1055 has it.
SLIP_END, SLIP_ESCAPE, SLIP_ESCAPED_END, SLIP_ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD

WINDOW_END_OFFSET = 0x800
"""In the bus window: write a packet's last word here, and read here how many words wait."""
