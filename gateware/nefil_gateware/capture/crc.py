"""CRC-32 as Ethernet and zlib have it, a word a clock."""

from typing import Any

from migen import Mux, Signal

START = 0xFFFFFFFF
RESIDUE = 0xDEBB20E3
"""The state after a packet and its own CRC."""
_POLYNOMIAL = 0xEDB88320


def _response(bit: int) -> int:
    state = 1 << bit
    for _ in range(32):
        state = state >> 1 ^ (_POLYNOMIAL if state & 1 else 0)
    return state


def advanced(mixed: Signal) -> Any:
    """The next state, from the present one XOR a data word."""
    terms = [Mux(mixed[bit], _response(bit), 0) for bit in range(32)]
    while len(terms) > 1:
        terms = [a ^ b for a, b in zip(terms[::2], terms[1::2], strict=True)]
    return terms[0]
