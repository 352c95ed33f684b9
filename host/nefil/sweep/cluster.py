"""Workers of a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from distributed import Client, KilledWorker, as_completed
from distributed.client import ClosedClientError

from nefil.errors import DeviceError, InputError
from nefil.sweep.local import KILLED
from nefil.sweep.point import Finding, Task, evaluate

_CONNECT_S = 10
_IN_FLIGHT = 1024
_GONE = "the scheduler went away. Run the sweep again to go on."


def _connected(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}. Give tcp://HOST:PORT.") from None
    except OSError:
        raise DeviceError(f"no Dask scheduler answers at {address}.") from None


def _findings(
    client: Client, keys: Sequence[str], task_of: Callable[[str], Task], in_flight: int
) -> Iterator[tuple[str, Finding]]:
    waiting, running = iter(keys), as_completed(loop=client.loop)
    key_of: dict[Any, str] = {}
    while True:
        for key in islice(waiting, in_flight - len(key_of)):
            try:
                future = client.submit(evaluate, task_of(key), pure=False)
            except ClosedClientError:
                raise DeviceError(_GONE) from None
            key_of[future] = key
            running.add(future)
        if not key_of:
            return
        future = next(running)
        try:
            finding = future.result()
        except KilledWorker:
            finding = KILLED
        except (CancelledError, OSError):
            raise DeviceError(_GONE) from None
        except Exception as error:
            raise DeviceError(
                f"the cluster cannot run a point: {error} Its scheduler and workers need the same "
                "nefil as this machine."
            ) from None
        yield key_of.pop(future), finding


def run_on_cluster(
    keys: Sequence[str], task_of: Callable[[str], Task], address: str, say: Callable[[str], None]
) -> Iterator[tuple[str, Finding]]:
    """Each key's finding, as it comes. Dask itself hands a dead worker's points to another."""
    with _connected(address) as client:
        if not client.nthreads():
            say(f"{address} has no workers yet: waiting for one")
        suspects = []
        for key, finding in _findings(client, keys, task_of, _IN_FLIGHT):
            if finding is KILLED:
                suspects.append(key)
            else:
                yield key, finding
        # Dask gives up on every point that was on the dying workers. Alone, only the cause fails.
        yield from _findings(client, suspects, task_of, 1)
