"""An emulated chip under a script's control."""

import os
from collections.abc import Iterator, Mapping, Sequence
from types import TracebackType
from typing import Any, Self

from nefil.errors import CheckError, InputError
from nefil.overrides import scenario_from
from nefil.parameters import blamed
from nefil.progress import Progress
from nefil.recording import Recording, concatenated
from nefil.scenario import Scenario, changed, edited, program_of
from nefil.session import Session
from nefil.targets.base import RunMode
from nefil.targets.choose import open_target
from nefil.units import parse_quantity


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
        return concatenated(list(self._blocks(self._samples(seconds), run_ahead=True)))

    def stream(self, seconds: float | str | None = None) -> Iterator[Recording]:
        """The same samples as ``record``, a block at a time."""
        return self._blocks(self._samples(seconds), run_ahead=False)

    @property
    def history(self) -> Scenario:
        """The run so far, its changes as ``[[change]]`` tables. Running it gives the same bytes."""
        return self._session.history()

    def set(self, *, signals: Sequence[Mapping[str, Any]] | None = None, **settings: Any) -> int:
        """Changes the chip's settings, or replaces all signals. Returns the first sample that sees
        the change: in lock-step, the next one to be handed out."""

        def alter(now: Scenario) -> Scenario:
            wanted = None if signals is None else now.replace(signals=signals, changes=()).signals
            return changed(now, {"settings": settings, "signals": wanted})

        return self._open.change(alter)

    def set_signal(self, number: int, /, **keys: Any) -> int:
        """Changes some keys of one signal, counted from 0. Returns what ``set`` does."""
        return self.set(signals=edited(self._open.scenario.signals, {number: keys}))

    def counters(self) -> dict[str, int]:
        """The SoC's counters of lost frames, repeated packets and the like. The model has none."""
        return dict(self._open.target.counters())

    def _samples(self, seconds: float | str | None) -> int:
        with blamed("seconds"):
            length_s = (
                self._open.scenario.seconds if seconds is None else parse_quantity(seconds, "s")
            )
            return self.scenario.samples_in(length_s)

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
) -> Device:
    """Loads a scenario, or a scenario file or a chip's demo, into a target and brings the chip up.

    With ``check``, a word that differs from the model's raises ``CheckError``.
    """
    chosen = scenario_from(scenario)
    opened = open_target(target, program_of(chosen), Progress(shown=False))
    return Device(Session(chosen, opened, RunMode(paced, triggered), check))
