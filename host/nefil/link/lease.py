"""One host at a time. The run's host keeps a pulse going in the mailbox, and others watch it.

The pulse is the run's id plus a count, which is 0 once the host has left. A host that was killed
leaves nothing to clean up: its pulse stops.
"""

import contextlib
import itertools
import threading
import time
import weakref

from nefil.errors import DeviceError
from nefil.link.packets import WORD_MASK
from nefil.link.wire import Bus, SharedWire, Wire
from nefil_firmware import protocol
from nefil_soc.build_spec import MAILBOX_BASE

RUN_ADDRESS = MAILBOX_BASE + 4 * protocol.RUN_AT
_PULSE_ADDRESS = MAILBOX_BASE + 4 * protocol.PULSE_AT
_BEAT_S = 0.2
_COUNTS = range(1, 1 << 12)
_LIVING_COUNTS = 3
"""So many show a life. Two may be the last of a dead host, the second still on its way."""


def busy(wire: Wire) -> DeviceError:
    return DeviceError(
        f"{wire.name} is busy with another host's run. End that run, or close its device."
    )


def vacant_run(wire: Wire, bus: Bus) -> int:
    """The id of the board's present run, once it is sure that no host wants it. It only reads."""
    deadline_s, counts = time.monotonic() + wire.silence_s, set()
    watched = None
    while True:
        pulse, run_id = bus.read(_PULSE_ADDRESS, 2)
        count = pulse - run_id & WORD_MASK
        if not (isinstance(wire, SharedWire) and run_id and count):
            return run_id
        counts |= {pulse} if count in _COUNTS else set()
        if len(counts) == _LIVING_COUNTS or watched not in (None, run_id):
            raise busy(wire)
        watched = run_id
        if time.monotonic() > deadline_s:
            return run_id
        time.sleep(_BEAT_S / 4)


def _beat(wire: SharedWire, run_id: int, ended: threading.Event) -> None:
    def post(count: int) -> None:
        with contextlib.suppress(DeviceError):  # The run will hear of it itself.
            wire.post(_PULSE_ADDRESS, run_id + count & WORD_MASK)

    for count in itertools.cycle(_COUNTS):
        post(count)
        if ended.wait(_BEAT_S):
            break
    post(0)


class Lease:
    """It beats from a thread, since a script may rest for long between two calls."""

    def __init__(self, wire: SharedWire, run_id: int) -> None:
        ended = threading.Event()
        self._end = weakref.finalize(self, ended.set)
        self._thread = threading.Thread(
            target=_beat, args=(wire, run_id, ended), name="nefil-lease", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._end()
        self._thread.join()
