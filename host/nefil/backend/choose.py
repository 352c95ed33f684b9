"""A target that may have a user's back-end in it. Without one, nothing here imports Migen."""

import os
from pathlib import Path
from typing import Protocol, runtime_checkable

from nefil.errors import InputError, NefilError
from nefil.progress import Progress
from nefil.result import Result
from nefil.signals.program import Program
from nefil.targets.base import Target
from nefil.targets.choose import open_target


@runtime_checkable
class OnTrial(Protocol):
    """What a ``Trial`` has beyond a target."""

    def blame(self, error: NefilError) -> NefilError | None: ...

    def conclude(self, result: Result, folder: Path) -> None: ...


def must_take_back_end(target: str) -> None:
    if target != "sim":
        raise InputError(
            "--backend needs --target sim. For a board, give it to `nefil build`, and not here."
        )


def open_target_with(
    backend: str | os.PathLike[str] | None,
    name: str,
    program: Program,
    progress: Progress,
    stages: int | None = None,
    exact: bool = True,
    recorded: bool = True,
) -> Target:
    """The last two are as ``Trial`` takes them, and matter only with a ``backend``."""
    if backend is None:
        return open_target(name, program, progress, stages)
    from nefil.backend.trial import Trial

    must_take_back_end(name)
    return Trial(Path(backend), program, progress, stages, exact, recorded)
