"""The mailbox through which the host commands the firmware. The C header is made from this.

The mailbox is shared RAM. The host writes a request, then rings the doorbell; the firmware writes
its reply's first word last. Each message is a header and its arguments:

    0 sequence number    1 command, or status    2 number of arguments    3 checksum

Sequence numbers start at random and rise by one. While a run has a host, the firmware heeds only
a request that goes on from the last one's number, or a RESET that names the run it replaces. So no
request is carried out twice, and of two hosts that claim a board at once, one gets it.
"""

from collections.abc import Iterable
from enum import IntEnum, IntFlag

MAGIC = 0x6E65_6669
"""First word of the identity block, which the host reads before it writes anything."""

# The mailbox's parts, in words.
MAILBOX_WORDS = 512
IDENTITY_AT, IDENTITY_WORDS = 0, 94
PULSE_AT = 94
"""The hosts' own word, in which the run's host shows that it lives."""
RUN_AT = 95
"""The present run's id. It is 0 after power-up, and after the console's reset."""
REPLY_AT = 96
REQUEST_AT = 256
HEADER_WORDS = 4
MAX_REPLY_ARGUMENTS = 128
MAX_REQUEST_ARGUMENTS = MAILBOX_WORDS - REQUEST_AT - HEADER_WORDS

QUEUE_WORDS = 512
"""Room for writes that wait for their frame."""


class Identity(IntEnum):
    """Words of the identity block."""

    MAGIC = 0
    BUILD_ID = 1  # two words
    MAP_CHECKSUM = 3
    CLOCK_HZ = 4
    DESCRIPTION = 5
    """The build's parameters as JSON, ending in a zero byte."""


class Command(IntEnum):
    RESET = 1
    """(run id, link mode, id of the run that it replaces): stop, and zero every register."""
    WRITE = 2
    """(frame, address, index, values...): from that frame on. Before START the frame is ignored."""
    READ = 3
    """(address, index, count) -> values."""
    START = 4
    """(): bring the chip up -> the frame at which it then stands."""
    RUN = 5
    """(frame, pace): run until that frame; pace is frames a clock in 2^-32, or 0 for lock-step."""
    STOP = 6
    """(): start no further frame -> the frame at which the chip will stand."""


class Mode(IntFlag):
    ACKNOWLEDGED = 1
    """The link can lose packets, and the host will grant credit."""
    TRIGGERED = 2
    """Recorded frames wait for the trigger pin's first rise."""


class Status(IntEnum):
    OK = 0
    DAMAGED = 1
    UNKNOWN = 2
    RANGE = 3
    READ_ONLY = 4
    STATE = 5
    LATE = 6
    FULL = 7
    CHIP = 8
    TIMEOUT = 9


STATUS_TEXT = {
    Status.OK: "ok",
    Status.DAMAGED: "the request came damaged",
    Status.UNKNOWN: "no such command or register",
    Status.RANGE: "out of range",
    Status.READ_ONLY: "the register is read-only",
    Status.STATE: "not possible in this state of the run",
    Status.LATE: "that frame has already begun",
    Status.FULL: "the queue of writes is full",
    Status.CHIP: "the chip did not come up",
    Status.TIMEOUT: "the datapath did not come to rest",
}


def checksum(words: Iterable[int]) -> int:
    """Over a message's other words. Rotate and add: a few instructions a word on a small CPU."""
    total = MAGIC
    for word in words:
        total = ((total << 5 | total >> 27) + word) & 0xFFFFFFFF
    return total
