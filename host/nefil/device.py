"""An emulated chip under a script's control."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import TracebackType
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from nefil.backend.choose import open_target_with
from nefil.chip import Settings
from nefil.errors import CheckError, InputError
from nefil.impedance import Impedance, ImpedanceMeter
from nefil.overrides import scenario_from
from nefil.parameters import Quantity, blamed
from nefil.progress import Progress
from nefil.recording import Recording, concatenated, narrowed
from nefil.scenario import Scenario, changed, edited, program_of
from nefil.session import Session
from nefil.subset import among
from nefil.targets.base import RunMode
from nefil.units import parse_channels, parse_quantity

_FREQUENCY = Quantity("frequency", "", unit="Hz", limits=(0.1, 1e6))


@runtime_checkable
class _ReadsBack(Protocol):
    def read_back(self, read: Callable[[str, int], int]) -> list[dict[str, Any]]: ...


def _merged(old: Any, new: Any) -> Any:
    """Tables are laid over each other key by key. Anything else is replaced."""
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    return {**old, **{str(key): _merged(old.get(str(key)), value) for key, value in new.items()}}


class Device:
    """Made by ``connect``. Emulated time passes only within ``record`` and ``stream``, and each
    call goes on where the last one ended."""

    def __init__(self, session: Session) -> None:
        self._session, self._closed = session, False

    @property
    def _open(self) -> Session:
        if self._closed:
            raise InputError("the device is closed.")
        return self._session

    @property
    def scenario(self) -> Scenario:
        """With every change so far."""
        return self._session.scenario

    def record(self, seconds: float | str | None = None) -> Recording:
        """The next ``seconds``; by default, as many as the scenario says."""
        return concatenated(list(self._carried(self._samples(seconds), run_ahead=True)))

    def stream(self, seconds: float | str | None = None) -> Iterator[Recording]:
        """The same samples as ``record``, a block at a time."""
        return self._carried(self._samples(seconds), run_ahead=False)

    @property
    def history(self) -> Scenario:
        """The run so far, its changes as ``[[change]]`` tables. Running it gives the same bytes."""
        return self._session.history()

    def set(self, *, signals: Sequence[Mapping[str, Any]] | None = None, **settings: Any) -> int:
        """Changes the chip's settings, or replaces all signals. Returns the first sample that sees
        the change: in lock-step, the next one to be handed out.

        A setting that is a table keeps the keys that are not named; ``None`` takes one out.
        """

        def alter(now: Scenario) -> Scenario:
            wanted = None if signals is None else now.replace(signals=signals, changes=()).signals
            whole = {key: _merged(now.settings.get(key), value) for key, value in settings.items()}
            return changed(now, {"settings": whole, "signals": wanted})

        return self._open.change(alter)

    def set_signal(self, number: int, /, **keys: Any) -> int:
        """Changes some keys of one signal, counted from 0. Returns what ``set`` does."""
        return self.set(signals=edited(self._open.scenario.signals, {number: keys}))

    def impedance(
        self,
        frequency: float | str = 1e3,
        *,
        current: float | str | None = None,
        channels: str | int | Sequence[int] = "all",
    ) -> Impedance:
        """Each electrode's impedance, from the voltage that the chip's own sine current raises.

        ``current`` is its peak; by default each channel gets the largest that it has room for.
        Emulated time passes meanwhile, and those samples are not handed out.
        """
        chip = program_of(self._open.scenario).chip
        if not isinstance(chip, ImpedanceMeter):
            raise InputError(f"{chip.name} has no current source to measure impedance with.")
        with blamed("frequency"):
            frequency_hz = _FREQUENCY.parse(frequency)
        with blamed("current"):
            current_a = None if current is None else parse_quantity(current, "A")
        with blamed("channels"):
            listed = channels.tolist() if isinstance(channels, np.ndarray) else channels
            count, carried = self.scenario.channels, self.scenario.link_channels
            chosen = among(carried, listed, count) if carried else parse_channels(listed, count)
        return chip.measure_impedance(self._take, frequency_hz, current_a, np.array(chosen))

    def _take(self, settings: Settings, seconds: float) -> tuple[Recording, np.ndarray]:
        session = self._open
        if early := self.set(**settings) - max(session.sample, 0):
            deque(self._blocks(early, run_ahead=True), maxlen=0)
        wanted = self.scenario.settings
        recording = concatenated(list(self._blocks(self._samples(seconds), run_ahead=True)))
        if recording.gaps:
            raise CheckError("the link lost samples of the measurement. Try again, in lock-step.")
        if self.scenario.settings != wanted:
            raise InputError("a [[change]] of the scenario fell within the measurement.")
        spoilt = np.zeros(self.scenario.channels, bool)
        for row in (*session.clipping.rows(), *session.invalid.rows()):
            spoilt[row["channel"]] |= row["last_sample"] >= recording.first_sample
        return recording, spoilt

    def read_back(self) -> list[dict[str, Any]]:
        """Each module's settings, as the firmware last read them from the chip itself. A change
        shows once a sample has been recorded with it."""
        chip = self._open.chip
        if not isinstance(chip, _ReadsBack):
            raise InputError(f"{chip.name} cannot read its settings back.")
        return chip.read_back(self._open.target.read)

    def counters(self) -> dict[str, int]:
        """The SoC's counters of lost frames, repeated packets and the like. The model has none."""
        return dict(self._open.target.counters())

    def _samples(self, seconds: float | str | None) -> int:
        with blamed("seconds"):
            length_s = (
                self._open.scenario.seconds if seconds is None else parse_quantity(seconds, "s")
            )
            return self.scenario.samples_in(length_s)

    def _carried(self, samples: int, run_ahead: bool) -> Iterator[Recording]:
        for block in self._blocks(samples, run_ahead):
            yield narrowed(block, self.scenario.link_channels)

    def _blocks(self, samples: int, run_ahead: bool) -> Iterator[Recording]:
        comparison = self._open.comparison
        for block in self._open.blocks(samples, run_ahead):
            if comparison and comparison.first_difference:
                raise CheckError(f"the target departs from the model: {comparison.check().detail}")
            yield block
            _ = self._open

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()


def connect(
    scenario: Scenario | str | os.PathLike[str],
    target: str = "sim",
    *,
    paced: bool = False,
    check: bool = True,
    triggered: bool = False,
    backend: str | os.PathLike[str] | None = None,
) -> Device:
    """Loads a scenario, or a scenario file or a chip's demo, into a target and brings the chip up.

    With ``check``, a word that differs from the model's raises ``CheckError``, as does a
    ``backend``, a Verilog file in place of the chip's own, that departs from the reference.
    """
    chosen = scenario_from(scenario)
    program, quiet = program_of(chosen), Progress(shown=False)
    opened = open_target_with(backend, target, program, quiet, exact=check, recorded=False)
    return Device(Session(chosen, opened, RunMode(paced, triggered), check))
