"""The view's hold on a run under way."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from nefil.errors import InputError
from nefil.outlets.live import LiveRun
from nefil.recording import Recording
from nefil.scenario import Scenario

_ENDED = "the run has ended."


class Remote:
    """A tap. Unless a change is waiting, it costs the run nothing to speak of."""

    def __init__(self) -> None:
        self.run: LiveRun | None = None
        self.ended = False
        self._waiting: list[tuple[Scenario, Scenario, Future[int]]] = []
        self._one_at_a_time, self._handing_over = threading.Lock(), threading.Lock()

    def __call__(self, block: Recording, run: LiveRun) -> None:
        self.run = run
        if not self._waiting:
            return
        before, after, outcome = self._waiting[0]

        def alter(now: Scenario) -> Scenario:
            if now is not before:
                raise InputError("the scenario changed meanwhile. Try again.")
            return after

        # On any other error the run ends, and `end` gives the answer.
        try:
            sample = run.change(alter)
        except InputError as error:
            self._waiting.pop()[2].set_exception(error)
        else:
            self._waiting.pop()
            outcome.set_result(sample)

    def change(self, alter: Callable[[Scenario], Scenario]) -> int:
        """From any other thread. ``alter`` runs there, so that no fault in it can end the run."""
        with self._one_at_a_time:
            if not self.run:
                raise InputError(_ENDED if self.ended else "the run has not begun.")
            before, outcome = self.run.session.scenario, Future[int]()
            after = alter(before)
            with self._handing_over:
                if self.ended or self.run.result.complete:
                    raise InputError(_ENDED)
                self._waiting.append((before, after, outcome))
            return outcome.result()

    def end(self) -> None:
        with self._handing_over:
            self.ended = True
            while self._waiting:
                self._waiting.pop()[2].set_exception(InputError(_ENDED))
