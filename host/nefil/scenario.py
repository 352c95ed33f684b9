"""A scenario: one chip, its settings, and the signals at its electrodes."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import tomli_w

from nefil.chip import Setup, chip_names, find_chip
from nefil.errors import InputError, unknown
from nefil.faults import add_faults, fault_table, parse_faults
from nefil.formats.paths import locate
from nefil.formats.toml_file import read_tables
from nefil.parameters import (
    blamed,
    parse_table,
    written_table,
)
from nefil.scenario_keys import CHANGE_KEYS, DEFAULT_SECONDS, FORMAT, KEYS
from nefil.scenario_limits import MOST_TABLES, must_be_within_limits
from nefil.signals import KINDS
from nefil.signals.electrode import KEYS as ELECTRODE_KEYS
from nefil.signals.electrode import add_electrodes, parse_electrode
from nefil.signals.kind import Context
from nefil.signals.probe import read_probe
from nefil.signals.program import Program
from nefil.signals.replay import source_of
from nefil.signals.tables import edited, parse_signals, signal_table
from nefil.subset import Subset, link_channels, saved_channels
from nefil.units import format_channels


def _repeated(name: str, tables: Sequence[Mapping[str, Any]]) -> str:
    """TOML with a header for each table, however short it is."""
    return "".join(f"\n[[{name}]]\n{tomli_w.dumps(each)}" for each in tables)


class Scenario:
    """Takes a scenario file's keys, with ``signals``, ``changes`` and ``faults`` for its
    repeated tables.

    It is checked whole when it is made, and does not change afterwards. Its attributes have the
    defaults filled in, and quantities in SI base units.
    """

    def __init__(
        self,
        chip: str,
        *,
        signals: Sequence[Mapping[str, Any]] | None = None,
        changes: Sequence[Mapping[str, Any]] | None = None,
        faults: Sequence[Mapping[str, Any]] | None = None,
        folder: str | os.PathLike[str] = ".",
        **keys: Any,
    ) -> None:
        if signals is not None:
            keys["signal"] = signals
        if changes is not None:
            keys["change"] = changes
        if faults is not None:
            keys["fault"] = faults
        values = parse_table(KEYS, {"chip": chip, **keys})
        with blamed("chip"):
            self._chip = find_chip(values["chip"])
        self.chip: str = self._chip.name
        most = self._chip.design.max_channels
        self.channels: int = values["channels"] or self._chip.design.default_channels
        if self.channels > most:
            raise InputError(f"channels: {self.chip} has no {self.channels}. Give 1 to {most}.")
        must_be_within_limits(values["signal"], values["change"], self.channels)
        with blamed("link_channels"):
            self.link_channels = link_channels(values["link_channels"], self._chip, self.channels)
            """In rising order. None where the link carries them all."""
        with blamed("saved_channels"):
            self.saved_channels = saved_channels(
                values["saved_channels"], self.link_channels, self.channels
            )
            """In rising order. None where a run folder keeps them all."""
        self.seed: int = values["seed"]
        self.ideal: bool = values["ideal"]
        self.record_startup: bool = values["record_startup"]
        with blamed("settings"):
            settings = parse_table(self._chip.settings, values["settings"], "setting")
        self.settings: Mapping[str, Any] = MappingProxyType(settings)
        self.electrode: Mapping[str, Any] | None = None
        if values["electrode"] is not None:
            with blamed("electrode"):
                self.electrode = MappingProxyType(
                    parse_electrode(values["electrode"], self.channels)
                )
        setup = Setup(self.settings, self.channels, self.seed, self.ideal, self.electrode)
        with blamed("settings"):
            self._chip = self._chip.configured(setup)
        context = Context(self._chip, self.channels, Path(folder))
        self.signals = parse_signals(values["signal"], context)
        self.faults = parse_faults(values["fault"], self._chip, self.channels)
        self.probe: str | None = None
        if values["probe"] is not None:
            with blamed("probe"):
                self.probe = str(locate(values["probe"], context.folder))
        self.seconds: float = (
            self._natural_seconds() if values["seconds"] is None else values["seconds"]
        )
        with blamed("seconds"):
            self.samples_in(self.seconds)
        self.changes: tuple[Mapping[str, Any], ...] = ()
        """Each has its ``sample``, the ``settings`` that change, and the ``signals`` or None."""
        program = program_from(self, 0)
        self.changes = self._changes(values["change"], context, program)
        self._program = program

    def _changes(
        self, tables: Any, context: Context, program: Program
    ) -> tuple[Mapping[str, Any], ...]:
        if not isinstance(tables, list | tuple):
            raise InputError("change: write each change as [[change]], with double brackets.")
        unrecorded = program.zero_frame - self._chip.design.bring_up_frames
        changes, before, earliest = [], self, -(unrecorded // self._chip.frames_per_sample)
        running = program
        for number, table in enumerate(tables):
            with blamed(f"change.{number}"):
                values = parse_table(CHANGE_KEYS, table)
                if (sample := round(values["at"] * self.rate_hz)) < earliest:
                    raise InputError(f"at: give {earliest / self.rate_hz:g} s or later.")
                must_stay_in_range(running, min(values["at"], self.seconds))
                signals = (
                    None if values["signal"] is None else parse_signals(values["signal"], context)
                )
                if values["edit"]:
                    with blamed("edit"):
                        tables_now = edited(
                            before.signals if signals is None else signals, values["edit"]
                        )
                    signals = parse_signals(tables_now, context)
                before = changed(before, {"settings": values["settings"], "signals": signals})
            settings = {key: before.settings[key] for key in values["settings"]}
            changes.append(
                MappingProxyType({"sample": sample, "settings": settings, "signals": signals})
            )
            earliest, running = sample, before._program
            # The build must have whatever a later stage switches on.
            for name in running.registers:
                if name.endswith("_on"):
                    program.registers.setdefault(name, np.zeros(1, np.int64))
        must_stay_in_range(running, self.seconds)
        return tuple(changes)

    def _natural_seconds(self) -> float:
        sources = [source_of(signal) for signal in self.signals if signal["kind"] == "replay"]
        return max((each.samples / each.rate_hz for each in sources), default=DEFAULT_SECONDS)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        tables = read_tables(Path(path), MOST_TABLES)
        with blamed(path):
            return cls.from_tables(tables, Path(path).parent)

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any], folder: Path = Path()) -> "Scenario":
        """From what a scenario file holds. Relative paths start at ``folder``."""
        for key in tables:
            if key not in (known := [parameter.name for parameter in KEYS]):
                raise InputError(unknown("key", key, known))
        if "chip" not in tables:
            raise InputError(f"chip: missing. Give one of: {', '.join(chip_names())}.")
        return cls(**tables, folder=folder)

    def to_tables(self) -> dict[str, Any]:
        """What a scenario file would hold, with every default filled in."""
        plain = ("chip", "channels", "seconds", "seed", "ideal", "record_startup")
        carried, saved = self.link_channels, self.saved_channels
        some = {"link_channels": carried, "saved_channels": saved != carried and saved}
        optional = {
            "electrode": self.electrode and written_table(ELECTRODE_KEYS, self.electrode),
            "probe": self.probe,
            "signal": [signal_table(signal) for signal in self.signals],
            "fault": [fault_table(fault) for fault in self.faults],
            "change": [change_table(self, change) for change in self.changes],
        }
        return {
            "format": FORMAT,
            **{key: getattr(self, key) for key in plain},
            **{key: format_channels(chosen) for key, chosen in some.items() if chosen},
            "settings": written_table(self._chip.settings, self.settings),
            **{key: value for key, value in optional.items() if value},
        }

    def to_toml(self) -> str:
        tables = self.to_tables()
        signals, changes = tables.pop("signal", ()), tables.pop("change", ())
        faults = tables.pop("fault", ())
        text = tomli_w.dumps(tables) + _repeated("signal", signals) + _repeated("fault", faults)
        for change in changes:
            signals = change.pop("signal") if change.get("signal") else ()
            text += "\n" + tomli_w.dumps({"change": change}).replace("[change]", "[[change]]", 1)
            text += _repeated("change.signal", signals)
        return text

    def replace(self, **keys: Any) -> "Scenario":
        """A copy with other values. ``settings`` are merged; ``signals`` are replaced."""
        tables = self.to_tables()
        if isinstance(keys.get("settings"), Mapping):
            keys["settings"] = {**tables["settings"], **keys["settings"]}
        return Scenario(**{**tables, **keys})

    @property
    def rate_hz(self) -> float:
        """Of the recording."""
        return self._chip.rate_hz

    def samples_in(self, seconds: float) -> int:
        samples = round(seconds * self.rate_hz)
        if samples < 1:
            raise InputError(
                f"{seconds:g} s holds no sample. Give {1 / self.rate_hz:.3g} s or more."
            )
        return samples

    def __setattr__(self, name: str, value: object) -> None:
        # The registers are worked out once, so a later change would be saved but never run.
        if "_program" in vars(self):
            raise AttributeError(f"a scenario does not change. Use replace({name}=...).")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_tables() == other.to_tables()

    def __repr__(self) -> str:
        return f"<Scenario: {self.chip}, {self.channels} channels, {len(self.signals)} signals>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario.from_tables, (self.to_tables(),)


def program_of(scenario: Scenario) -> Program:
    """The scenario as the device takes it. It is kept off the class, whose names are public."""
    return scenario._program


def program_from(scenario: Scenario, first_frame: int) -> Program:
    """The same, for registers that take effect at ``first_frame``."""
    chip = scenario._chip
    settling = 0 if scenario.record_startup else chip.settle_frames
    positions_um = chip.positions_um(scenario.channels)
    if scenario.probe:
        with blamed("probe"):
            positions_um = read_probe(Path(scenario.probe), scenario.channels)
    zero_frame = chip.design.bring_up_frames + settling
    program = Program(chip, positions_um, scenario.seed, scenario.ideal, zero_frame, first_frame)
    program.registers |= chip.registers(scenario.settings, scenario.ideal)
    if scenario.link_channels:
        program.subset = Subset(scenario.link_channels, program.running_channels)
        program.registers |= program.subset.registers()
    if scenario.electrode:
        with blamed("electrode"):
            add_electrodes(scenario.electrode, program)
    numbers: dict[str, list[int]] = defaultdict(list)
    for number, signal in enumerate(scenario.signals):
        kind = KINDS[signal["kind"]]
        with blamed(f"signal.{number}"):
            if len(numbers[kind.name]) == kind.most:
                raise InputError(f"a build holds only {kind.most} of the kind {kind.name}.")
            kind.add(signal, program)
        numbers[kind.name].append(number)
    for name, (*_, last) in numbers.items():
        with blamed(f"signal.{last}"):
            KINDS[name].finish(program)
    add_faults(scenario.faults, program)
    chip.load(program)
    return program


def must_stay_in_range(program: Program, until_s: float) -> None:
    if until_s > (most_s := program.seconds_in_range()):
        raise InputError(
            f"after {most_s:.4g} s the drift could take a channel beyond the stimulus's range of "
            "±500 mV. Give less `drift`, or fewer seconds."
        )


def changed(scenario: Scenario, change: Mapping[str, Any]) -> Scenario:
    """How it stands after a change of its ``settings`` and, unless None, its ``signals``."""
    signals = scenario.signals if change["signals"] is None else change["signals"]
    replays = [[s for s in each if s["kind"] == "replay"] for each in (scenario.signals, signals)]
    if replays[0] != replays[1]:
        raise InputError("a replay cannot change during a run.")
    tables = [signal_table(signal) for signal in signals]
    after = scenario.replace(settings=change["settings"], signals=tables, changes=())
    for name in sorted(scenario._chip.fixed_settings):
        if after.settings[name] != scenario.settings[name]:
            raise InputError(f"settings: {name}: it cannot change during a run.")
    return after


def with_change(start: Scenario, before: Scenario, after: Scenario, sample: int) -> Scenario:
    """``start`` with one more change, made during its run. Unlike ``replace``, it does not work
    through the earlier changes again, which would hold the run up for longer each time."""
    change = {
        "sample": sample,
        "settings": {k: v for k, v in after.settings.items() if v != before.settings[k]},
        "signals": None if after.signals == before.signals else after.signals,
    }
    changes = sorted([*start.changes, change], key=lambda each: each["sample"])
    history = object.__new__(Scenario)
    vars(history).update(vars(start), changes=tuple(changes))
    return history


def change_table(scenario: Scenario, change: Mapping[str, Any]) -> dict[str, Any]:
    """One of ``Scenario.changes`` as a ``[[change]]`` table."""
    table: dict[str, Any] = {"at": change["sample"] / scenario.rate_hz}
    if settings := change["settings"]:
        keys = [each for each in scenario._chip.settings if each.name in settings]
        table["settings"] = written_table(keys, settings)
    if change["signals"] is not None:
        table["signal"] = [signal_table(signal) for signal in change["signals"]]
    return table
