"""The pins of the serial port that has a line for each 16-bit word of a record."""

from collections.abc import Sequence

from nefil_gateware.spec import Pin

WORD_BITS = 16


def word_pins(lines: Sequence[str], clocks_per_record: int) -> dict[str, Pin]:
    wires = -(-WORD_BITS // clocks_per_record)
    return {
        "strobe": Pin("The lines carry data."),
        "frame": Pin("High with a frame's first bits."),
        **{n: Pin(f"The word `{n}`, from its top bits down.", wires, WORD_BITS) for n in lines},
    }
