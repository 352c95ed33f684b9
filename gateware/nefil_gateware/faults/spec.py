"""The faults' registers."""

from enum import IntEnum

from nefil_gateware.registers import Register

MOST_FAULTS = 32
MOST_LATE_CLOCKS = 15
COUNT_BITS, WIRE_BITS, RECORD_BITS = 16, 16, 32


class Effect(IntEnum):
    NONE = 0
    DEAD = 1
    FLIP = 2
    LOW = 3
    HIGH = 4
    LATE = 5


def registers(faults: int, pins: int) -> list[Register]:
    facts = [
        ("effect", 3, "None, dead, flip, low, high, late."),
        ("start", 32, "1 + its first frame."),
        ("length", 32, "Frames that it lasts; 0 for ever."),
        ("rest", 32, "Frames from its end until it comes again."),
        ("times", COUNT_BITS, "How often it comes."),
        ("first", 12, "The first channel that is dead, or the first record on the pins."),
        ("last", 12, "The last."),
        ("pins", max(pins, 1), "A bit for each of the chip's own pins."),
        ("wires", WIRE_BITS, "A bit for each wire of a pin."),
        ("bits", RECORD_BITS, "A bit for each bit of a record."),
        ("clocks", MOST_LATE_CLOCKS.bit_length(), "How late."),
    ]
    return [
        Register(f"fault{number}_{name}", bits, doc, live=False)
        for number in range(faults)
        for name, bits, doc in facts
    ]
