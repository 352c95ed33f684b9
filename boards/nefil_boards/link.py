"""The kinds of link that boards have, and the payload that each can carry."""

from dataclasses import dataclass

from nefil_gateware.capture.spec import HEADER_WORDS, PAYLOAD_WORDS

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

    @property
    def has_address(self) -> bool:
        return "{ip}" in self.target

    def payload_bytes_per_s(self, clock_hz: float) -> float:
        wire = self.bytes_per_s / (_PACKET_BYTES + self.framing_bytes)
        return _PAYLOAD_BYTES * min(wire, clock_hz / _SENDER_CLOCKS)


# Preamble 8, Ethernet 14, IP 20, UDP 8, check sequence 4, and a gap of 12.
GIGABIT = Link("gigabit Ethernet", "udp://{ip}:1234", 125e6, framing_bytes=66)
