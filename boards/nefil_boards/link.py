"""The kinds of link that boards have, and the payload that each can carry."""

from dataclasses import dataclass

from nefil_gateware.capture.spec import HEADER_WORDS, PAYLOAD_WORDS
from nefil_soc.links import DEFAULT_UDP_PORT

_PAYLOAD_BYTES = 4 * PAYLOAD_WORDS
_PACKET_BYTES = _PAYLOAD_BYTES + 4 * (HEADER_WORDS + 1)
_SENDER_CLOCKS = _PACKET_BYTES // 2 + 5
"""A word every second clock, and five clocks to choose the next packet."""


@dataclass(frozen=True)
class Link:
    name: str
    target: str
    """How ``--target`` names it. ``{ip}`` stands for the board's address, where it has one."""
    bytes_per_s: float
    framing_bytes: int = 0
    """What the wire adds to each packet."""
    least_clock_hz: float = 0
    baud: int = 0

    @property
    def has_address(self) -> bool:
        return "{ip}" in self.target

    def payload_bytes_per_s(self, clock_hz: float) -> float:
        wire = self.bytes_per_s / (_PACKET_BYTES + self.framing_bytes)
        return _PAYLOAD_BYTES * min(wire, clock_hz / _SENDER_CLOCKS)


# Preamble 8, Ethernet 14, IP 20, UDP 8, check sequence 4, and a gap of 12.
GIGABIT = Link(
    "gigabit Ethernet", f"udp://{{ip}}:{DEFAULT_UDP_PORT}", 125e6, 66, least_clock_hz=35e6
)


def serial(baud: int) -> Link:
    """Ten bits a byte, and eight clocks or more a bit."""
    framing_bytes = 2 + _PACKET_BYTES // 128  # SLIP's two ends, and its escapes in random data.
    name = f"serial, {baud / 1e6:g} Mbaud"
    return Link(name, "serial:DEVICE", baud / 10, framing_bytes, 8 * baud, baud)
