"""Which bit on a chip's pins becomes which bit of its words."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

WORD_BITS = 16


class Carried(NamedTuple):
    """``bit`` of a record on ``pin`` becomes the bits ``mask`` of a channel's ``word``."""

    pin: str
    bit: int
    word: int
    mask: int
    place: int = 0
    """The channel's, among those of its record."""
    inverted: bool = False
    coded: bool = False
    """A line code inverts it at times, and decodes a line that stands still as zeros."""
    copy: int = 0
    """Which of the pin's copies has it."""


def places(layout: Mapping[str, int]) -> dict[str, range]:
    """From the widths of fields that lie side by side, the first lowest, to their bits."""
    ends = zip(layout.items(), accumulate(layout.values()), strict=True)
    return {name: range(end - bits, end) for (name, bits), end in ends}


def field(pin: str, bits: range, at: int = 0, place: int = 0) -> Iterator[Carried]:
    """Neighbouring bits, which start ``at`` a bit of the channel's words, the first lowest."""
    for position, bit in enumerate(bits, at):
        yield Carried(pin, bit, position // WORD_BITS, 1 << position % WORD_BITS, place)


def sample(pin: str, bits: range, place: int = 0, offset_binary: bool = False) -> Iterator[Carried]:
    """A signed number, which fills the channel's first word."""
    *lower, top = field(pin, bits, place=place)
    yield from lower
    yield top._replace(mask=(1 << WORD_BITS) - top.mask, inverted=offset_binary)


def whole_words(pins: tuple[str, ...]) -> Iterator[Carried]:
    """Each pin has one of a channel's words."""
    for word, pin in enumerate(pins):
        yield from field(pin, range(WORD_BITS), word * WORD_BITS)
