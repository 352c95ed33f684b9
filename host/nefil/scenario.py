"""A scenario: one chip, its settings, and the signals at its electrodes."""

import os
import re
import tomllib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import tomli_w

from nefil.chip import Setup, chip_names, find_chip
from nefil.errors import InputError, unknown
from nefil.formats.text import read_text
from nefil.parameters import (
    Choice,
    Flag,
    Integer,
    Parameter,
    Quantity,
    blamed,
    parse_table,
    written_table,
)
from nefil.signals import KINDS
from nefil.signals.electrode import KEYS as ELECTRODE_KEYS
from nefil.signals.electrode import add_electrodes, parse_electrode
from nefil.signals.kind import Context
from nefil.signals.probe import read_probe
from nefil.signals.program import Program
from nefil.signals.replay import locate, source_of
from nefil.units import format_channels, parse_channels
from nefil_gateware.spec import MAX_CHANNELS

FORMAT = 1
MAX_FILE_BYTES = 8 << 20
MAX_SIGNALS = 32768
DEFAULT_SECONDS = 1.0
YEAR_S = 365 * 86400.0

KEYS = (
    Choice("format", "The version of this file's format.", FORMAT, (FORMAT,)),
    Parameter("chip", "Its name; `nefil chips` lists them."),
    Integer("channels", "Default: all that the chip has.", None, (1, MAX_CHANNELS)),
    Quantity("seconds", "Default: the longest replay, or else 1 s.", None, "s", (0.0, YEAR_S)),
    Integer("seed", "Chooses all noise.", 1, (0, 2**32 - 1)),
    Flag("ideal", "No noise, gain error, mismatch, distortion or leakage from the front end."),
    Flag("record_startup", "Time zero comes as soon as the chip sends words, not once it settles."),
    Parameter("settings", "The chip's own; `nefil chips CHIP` lists them.", {}),
    Parameter("signal", "Signals add up. With none, the inputs are shorted.", ()),
    Parameter("electrode", "A table. Without it, the signals reach the chip directly.", None),
    Parameter("probe", "A probeinterface .json file. Default: the chip's own layout.", None),
    Parameter("change", "What changes during the run, in the order of time.", ()),
)
CHANGE_KEYS = (
    Quantity("at", "When, to the nearest sample.", unit="s", limits=(-YEAR_S, YEAR_S)),
    Parameter("settings", "Those of the chip's settings that change.", {}),
    Parameter("signal", "Signals that replace all earlier ones.", None),
    Parameter("edit", 'New keys for signals by their number: edit.0.amplitude = "1 mV".', {}),
)
SIGNAL_KEYS = (
    Parameter("kind", "Which kind of signal."),
    Parameter("channels", 'Such as "0-7,12". Default: all.', None),
)


def read_tables(path: Path) -> dict[str, Any]:
    """A TOML file's contents."""
    text = read_text(path, MAX_FILE_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its tables or lists are nested too deeply.") from None
    except ValueError as error:
        hint = (
            "Text and quantities need quotes, as in \"200 uV\"; a path with \\ needs 'single' ones."
        )
        if place := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1][:100]
            hint = f"The line reads {line!r}. {hint}"
            if not line.isascii():
                hint += " Spaces and quotes must be plain ones, not a word processor's."
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None


def _signal(table: Any, context: Context) -> Mapping[str, Any]:
    if not isinstance(table, Mapping) or "kind" not in table:
        raise InputError(f"a signal is a table with a `kind`: {', '.join(KINDS)}.")
    kind = KINDS.get(str(table["kind"]).strip().lower())
    if not kind:
        raise InputError(f"kind: {unknown('kind', table['kind'], KINDS)}")
    values = parse_table((*SIGNAL_KEYS, *kind.parameters), table) | {"kind": kind.name}
    if values["channels"] is not None:
        with blamed("channels"):
            values["channels"] = parse_channels(values["channels"], context.channels)
    kind.complete(values, context)
    return MappingProxyType(values)


def _written(signal: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "kind": signal["kind"],
        "channels": format_channels(signal["channels"]),
        **written_table(KINDS[signal["kind"]].parameters, signal),
    }


def _repeated(name: str, tables: Sequence[Mapping[str, Any]]) -> str:
    """TOML with a header for each table, however short it is."""
    return "".join(f"\n[[{name}]]\n{tomli_w.dumps(each)}" for each in tables)


def edited(signals: Sequence[Mapping[str, Any]], edits: Any) -> list[dict[str, Any]]:
    """The signals' tables, with new keys for those that ``edits`` names by number."""
    tables = [_written(signal) for signal in signals]
    if not isinstance(edits, Mapping) or not all(isinstance(e, Mapping) for e in edits.values()):
        raise InputError('give keys for a signal by its number, as in edit.0.amplitude = "1 mV".')
    for number, keys in edits.items():
        if not str(number).isdecimal() or int(number) >= len(tables):
            raise InputError(f"there is no signal {number!r}: {len(tables)} are counted from 0.")
        tables[int(number)] |= keys
    return tables


class Scenario:
    """Takes a scenario file's keys, with ``signals`` and ``changes`` for its repeated tables.

    It is checked whole when it is made, and does not change afterwards. Its attributes have the
    defaults filled in, and quantities in SI base units.
    """

    def __init__(
        self,
        chip: str,
        *,
        signals: Sequence[Mapping[str, Any]] | None = None,
        changes: Sequence[Mapping[str, Any]] | None = None,
        folder: str | os.PathLike[str] = ".",
        **keys: Any,
    ) -> None:
        if signals is not None:
            keys["signal"] = signals
        if changes is not None:
            keys["change"] = changes
        values = parse_table(KEYS, {"chip": chip, **keys})
        with blamed("chip"):
            self._chip = find_chip(values["chip"])
        self.chip: str = self._chip.name
        most = self._chip.design.max_channels
        self.channels: int = values["channels"] or self._chip.design.default_channels
        if self.channels > most:
            raise InputError(f"channels: {self.chip} has no {self.channels}. Give 1 to {most}.")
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
        self.signals = self._signals(values["signal"], context)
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
                    None if values["signal"] is None else self._signals(values["signal"], context)
                )
                if values["edit"]:
                    with blamed("edit"):
                        tables_now = edited(
                            before.signals if signals is None else signals, values["edit"]
                        )
                    signals = self._signals(tables_now, context)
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

    @staticmethod
    def _signals(tables: Any, context: Context) -> tuple[Mapping[str, Any], ...]:
        if not isinstance(tables, list | tuple):
            raise InputError("signal: write each signal as [[signal]], with double brackets.")
        if len(tables) > MAX_SIGNALS:
            raise InputError(f"signal: {len(tables)} are too many. Give at most {MAX_SIGNALS}.")
        signals = []
        for number, table in enumerate(tables):
            with blamed(f"signal.{number}"):
                signals.append(_signal(table, context))
        return tuple(signals)

    def _natural_seconds(self) -> float:
        sources = [source_of(signal) for signal in self.signals if signal["kind"] == "replay"]
        return max((each.samples / each.rate_hz for each in sources), default=DEFAULT_SECONDS)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        tables = read_tables(Path(path))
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
        optional = {
            "electrode": self.electrode and written_table(ELECTRODE_KEYS, self.electrode),
            "probe": self.probe,
            "signal": [_written(signal) for signal in self.signals],
            "change": [change_table(self, change) for change in self.changes],
        }
        return {
            "format": FORMAT,
            **{key: getattr(self, key) for key in plain},
            "settings": written_table(self._chip.settings, self.settings),
            **{key: value for key, value in optional.items() if value},
        }

    def to_toml(self) -> str:
        tables = self.to_tables()
        signals, changes = tables.pop("signal", ()), tables.pop("change", ())
        text = tomli_w.dumps(tables) + _repeated("signal", signals)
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
    tables = [_written(signal) for signal in signals]
    after = scenario.replace(settings=change["settings"], signals=tables, changes=())
    for name in sorted(scenario._chip.fixed_settings):
        if after.settings[name] != scenario.settings[name]:
            raise InputError(f"settings: {name}: it cannot change during a run.")
    return after


def change_table(scenario: Scenario, change: Mapping[str, Any]) -> dict[str, Any]:
    """One of ``Scenario.changes`` as a ``[[change]]`` table."""
    table: dict[str, Any] = {"at": change["sample"] / scenario.rate_hz}
    if settings := change["settings"]:
        keys = [each for each in scenario._chip.settings if each.name in settings]
        table["settings"] = written_table(keys, settings)
    if change["signals"] is not None:
        table["signal"] = [_written(signal) for signal in change["signals"]]
    return table
