"""Ethernet frames to and from a simulated board. Its addresses never reach a real network."""

import ipaddress
import struct
import zlib
from dataclasses import dataclass

from nefil_soc.links import DEFAULT_UDP_PORT

BOARD_IP, HOST_IP = "192.0.2.2", "192.0.2.1"
"""From the range that RFC 5737 sets aside for examples."""
MAX_DATAGRAM_BYTES = 1472

_PREAMBLE = b"\x55" * 7 + b"\xd5"
_BOARD, _HOST = (ipaddress.IPv4Address(each).packed for each in (BOARD_IP, HOST_IP))
_BOARD_MAC, _HOST_MAC = b"\x02\x6e" + _BOARD, b"\x02\x00" + _HOST
_IPV4, _ARP, _UDP = b"\x08\x00", b"\x08\x06", 17
_ARP_REQUEST, _ARP_REPLY = (struct.pack(">HHBBH", 1, 0x800, 6, 4, kind) for kind in (1, 2))


@dataclass(frozen=True)
class Datagram:
    host_port: int
    payload: bytes


def _frame(kind: bytes, payload: bytes) -> bytes:
    body = (_BOARD_MAC + _HOST_MAC + kind + payload).ljust(60, b"\0")
    return _PREAMBLE + body + struct.pack("<I", zlib.crc32(body))


def _ip_checksum(header: bytes) -> int:
    return -sum(struct.unpack(">10H", header)) % 0xFFFF


def to_board(datagram: Datagram) -> bytes:
    size = 8 + len(datagram.payload)
    header = struct.pack(">BBHIBBH4s4s", 0x45, 0, 20 + size, 0, 64, _UDP, 0, _HOST, _BOARD)
    header = header[:10] + struct.pack(">H", _ip_checksum(header)) + header[12:]
    udp = struct.pack(">4H", datagram.host_port, DEFAULT_UDP_PORT, size, 0)
    return _frame(_IPV4, header + udp + datagram.payload)


def from_board(frame: bytes) -> Datagram | bytes | None:
    """A datagram, or the frame that answers an ARP request. Like a host's network stack, it takes
    nothing whose checksums, lengths or addresses are wrong."""
    body, check = frame[len(_PREAMBLE) : -4], frame[-4:]
    if (
        not frame.startswith(_PREAMBLE)
        or len(body) < 60
        or check != struct.pack("<I", zlib.crc32(body))
    ):
        return None
    kind, packet = body[12:14], body[14:]
    if kind == _ARP and packet.startswith(_ARP_REQUEST) and packet[24:28] == _HOST:
        return _frame(_ARP, _ARP_REPLY + _HOST_MAC + _HOST + _BOARD_MAC + _BOARD)
    if kind != _IPV4 or body[:6] != _HOST_MAC or _ip_checksum(packet[:20]):
        return None
    source_port, host_port, size = struct.unpack_from(">3H", packet, 20)
    sized = int.from_bytes(packet[2:4], "big") == 20 + size <= len(packet)
    ours = (packet[9], packet[12:20], source_port) == (_UDP, _BOARD + _HOST, DEFAULT_UDP_PORT)
    return Datagram(host_port, packet[28 : 20 + size]) if sized and ours else None
