"""The packets that every link carries, in both directions. All words are 32-bit little-endian.

A packet is ``HEADER_WORDS`` of header, up to ``PAYLOAD_WORDS`` of payload, and the CRC-32 of both.
"""

from enum import IntEnum

from nefil_gateware.registers import Register

MAGIC = 0x664E
"""The low half of word 0, "Nf". Its bits 16-19 are the kind, and 20-31 the payload's words."""
KIND_SHIFT, LENGTH_SHIFT = 16, 20
HEADER_WORDS = 8
PAYLOAD_WORDS = 256
BUS_READ_WORDS = 64


class Field(IntEnum):
    """The header's words."""

    TYPE = 0
    RUN = 1
    SEQUENCE = 2
    FRAME_LOW = 3
    FRAME_HIGH = 4
    OFFSET = 5
    FEED_ACCEPTED = 6
    """From the device: replay words taken in so far."""
    FEED_LIMIT = 7
    """From the device: replay words that there is room for, in all."""


class Kind(IntEnum):
    DATA = 0
    """Chip words with no hole among them, from word OFFSET of FRAME on."""
    STATUS = 1
    """SEQUENCE data packets exist. OFFSET 1: the chip stands at FRAME_LOW, with all in packets."""
    BUS_REPLY = 2
    """Answers the bus request of the same SEQUENCE."""
    CREDIT = 8
    """Every packet before SEQUENCE has arrived; OFFSET more may be sent. Asks for a STATUS."""
    RESEND = 9
    """Send packet SEQUENCE again."""
    REPLAY = 10
    """Replay words from word SEQUENCE on. Taken only in order; asks for a STATUS."""
    BUS_WRITE = 11
    """The payload goes to the SoC's bus, from byte address FRAME_LOW on."""
    BUS_READ = 12
    """OFFSET words from byte address FRAME_LOW on."""


COUNTERS = (
    Register("frames_dropped", 32, "Frames that found the packet buffer full.", read_only=True),
    Register("frames_behind", 32, "Paced: the most that emulated time lagged.", read_only=True),
    Register("packets_resent", 32, "Packets that the host asked for again.", read_only=True),
    Register("packets_refused", 32, "Packets that came damaged or malformed.", read_only=True),
)

OMITS, OMITTED_WORDS = "link_omits", "link_omitted_words"


def subset_registers(frame_words: int) -> list[Register]:
    """A chip that has these lets a scenario choose the channels that the link carries. Each of its
    channels must have one int16 in a frame, and be decoded apart from the others."""
    return [
        Register(
            OMITS,
            2,
            "A bit for each of a word's two channels that the link leaves out.",
            count=frame_words,
            live=False,
        ),
        Register(
            OMITTED_WORDS,
            frame_words.bit_length(),
            "Half of those bits' count, which must be even.",
            limits=(0, frame_words - 1),
            live=False,
        ),
    ]
