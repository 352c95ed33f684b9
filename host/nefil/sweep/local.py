"""Workers on this machine. Each has a pipe of its own, so a death is known to be one point's."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

from nefil.errors import DeviceError
from nefil.sweep.point import Finding, Task, evaluate

ATTEMPTS = 3
KILLED = {"error": "its worker died each time that it was tried. Is there memory enough?"}
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # Whatever a measure prints must not get into the JSON.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            pipe.send(evaluate(pipe.recv()))


class _Worker:
    """``key`` is that of the point in hand. It is None until the worker has said that it is up."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.key: str | None = None
        self._process = context.Process(target=_serve, args=(theirs,))
        added = [name for name in _ONE_THREAD if name not in os.environ]
        os.environ.update(dict.fromkeys(added, "1"))
        try:
            self._process.start()
        finally:
            for name in added:
                del os.environ[name]
        theirs.close()

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def run_locally(
    keys: Sequence[str], task_of: Callable[[str], Task], jobs: int, say: Callable[[str], None]
) -> Iterator[tuple[str, Finding]]:
    """Each key's finding, as it comes."""
    waiting, deaths = deque(keys), Counter[str | None]()
    workers: dict[Any, _Worker] = {}
    try:
        while waiting or any(each.key for each in workers.values()):
            wanted = min(jobs, len(waiting) + sum(bool(each.key) for each in workers.values()))
            workers |= {new.pipe: new for new in (_Worker() for _ in range(wanted - len(workers)))}
            for worker in [workers[pipe] for pipe in wait(list(workers))]:
                try:
                    finding, key = worker.pipe.recv(), worker.key
                except (EOFError, OSError):
                    workers.pop(worker.pipe).end()
                    deaths[worker.key] += 1
                    if deaths[None] >= ATTEMPTS * jobs:
                        raise DeviceError("the workers die as they start.") from None
                    if worker.key and deaths[worker.key] == ATTEMPTS:
                        yield worker.key, KILLED
                    elif worker.key:
                        say("a worker died, and its point is tried again")
                        waiting.appendleft(worker.key)
                    continue
                worker.key = waiting.popleft() if waiting else None
                if worker.key:
                    with contextlib.suppress(OSError):  # The next wait shows its death.
                        worker.pipe.send(task_of(worker.key))
                else:
                    workers.pop(worker.pipe).end()
                if key:
                    yield key, finding
    finally:
        for worker in workers.values():
            worker.end()
