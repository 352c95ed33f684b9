"""Etherbone requests and replies, one record each, as LiteEth and ``litex_server`` speak them."""

import struct
from collections.abc import Iterator, Sequence

from nefil_soc.links import ETHERBONE_MAGIC

_HEADER = ETHERBONE_MAGIC + b"\x10\x44\0\0\0\0"
"""Version 1, with 32-bit addresses and data."""
REPLY_HEADER_BYTES = len(_HEADER) + 8


def _record(writes: int, reads: int, base: int, words: Sequence[int]) -> bytes:
    return _HEADER + struct.pack(f">4BI{len(words)}I", 0, 0xF, writes, reads, base, *words)


def write_requests(address: int, words: Sequence[int], most: int) -> Iterator[bytes]:
    for start in range(0, len(words), most):
        part = words[start : start + most]
        yield _record(len(part), 0, address + 4 * start, part)


def read_request(address: int, count: int, tag: int = 0) -> bytes:
    """LiteEth sends ``tag`` back with the words."""
    return _record(0, count, tag, range(address, address + 4 * count, 4))


def reply(data: bytes, count: int) -> tuple[int, list[int]] | None:
    """The tag and the words, if ``data`` is a reply with that many."""
    if not data.startswith(ETHERBONE_MAGIC) or len(data) != REPLY_HEADER_BYTES + 4 * count:
        return None
    tag, *words = struct.unpack_from(f">{count + 1}I", data, REPLY_HEADER_BYTES - 4)
    return tag, words
