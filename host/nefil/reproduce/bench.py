"""What an experiment measures with: one chip, on the user's target, with the user's settings."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from nefil.chip import find_chip
from nefil.device import Device, connect
from nefil.errors import CheckError, InputError, unknown
from nefil.recording import Recording
from nefil.scenario import Scenario
from nefil.targets.choose import FORMS, host_and_port

_SEEDS = 1 << 32


def check_target(name: str) -> None:
    """A mistyped target is bad input, and must not show as a table of misses."""
    scheme = name.partition(":")[0]
    if any(form.startswith(f"{scheme}://") for form in FORMS):
        host_and_port(name)
    elif name not in FORMS and scheme not in ("serial", "pynq"):
        raise InputError(unknown("target", name, FORMS))


class Bench:
    """Its methods take signals as tables, then `Scenario`'s other keys::

        bench.record({"kind": "sine", "frequency": 1e3, "amplitude": 1e-3}, channels=4, seconds=0.1)

    The user's settings replace the chip's defaults. Those that an experiment names are its method,
    and stay. Seeds move with the user's: ``seed=3`` is two after it.
    """

    def __init__(
        self,
        chip: str,
        target: str = "model",
        *,
        settings: Mapping[str, Any] | None = None,
        seed: int = 1,
        backend: str | os.PathLike[str] | None = None,
        physical_only: bool = False,
    ) -> None:
        check_target(target)
        plain = Scenario(chip, seed=seed, settings=dict(settings or {}))
        self.chip = find_chip(chip)
        self.target = target
        self._connect = partial(connect, target=target, backend=backend, check=not physical_only)
        self.seed = plain.seed
        """The user's. Draw an experiment's own random numbers from it."""
        self.settings = plain.settings
        """All of the chip's, in SI base units, with the user's laid over the defaults."""
        self._given = dict(settings or {})
        self.overruled: set[str] = set()
        """The user's settings for which an experiment took another value."""

    def scenario(self, *signals: Mapping[str, Any], **keys: Any) -> Scenario:
        own = keys.get("settings", {})
        keys["settings"] = {**self._given, **own}
        keys["seed"] = (keys.get("seed", 1) - 1 + self.seed) % _SEEDS
        keys["signals"] = [*signals, *keys.get("signals", ())]
        scenario = Scenario(self.chip.name, **keys)
        self.overruled |= {
            name for name, value in scenario.settings.items()
            if name in self._given and value != self.settings[name]
        }  # fmt: skip
        return scenario

    def connect(self, *signals: Mapping[str, Any] | Scenario, **keys: Any) -> Device:
        """A device to use in a ``with``. It also takes one scenario that `scenario` made.

        On any target but the model, every word is compared with the model's.
        """
        tables = [each for each in signals if not isinstance(each, Scenario)]
        if len(tables) == len(signals):
            return self._connect(self.scenario(*tables, **keys))
        if keys or len(signals) > 1 or not isinstance(signals[0], Scenario):
            raise TypeError("give a scenario alone, or signals and keys.")
        return self._connect(signals[0])

    def record(self, *signals: Mapping[str, Any] | Scenario, **keys: Any) -> Recording:
        """The scenario's whole length. It raises rather than let lost samples be measured."""
        with self.connect(*signals, **keys) as device:
            recording = device.record()
        if recording.gaps:
            lost = sum(gap.count for gap in recording.gaps)
            raise CheckError(f"the link lost {lost:,} of {len(recording):,} samples.")
        return recording
