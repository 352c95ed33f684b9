"""A scenario: one chip, its settings, and the signals at its electrodes."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

import tomli_w

from nefil.chip import chip_names, find_chip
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
from nefil.signals.kind import Context
from nefil.signals.program import Program
from nefil.signals.replay import source_of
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


class Scenario:
    """Takes a scenario file's keys, with ``signals`` for its ``[[signal]]`` tables.

    It is checked whole when it is made, and does not change afterwards. Its attributes have the
    defaults filled in, and quantities in SI base units.
    """

    def __init__(
        self,
        chip: str,
        *,
        signals: Sequence[Mapping[str, Any]] | None = None,
        folder: str | os.PathLike[str] = ".",
        **keys: Any,
    ) -> None:
        if signals is not None:
            keys["signal"] = signals
        values = parse_table(KEYS, {"chip": chip, **keys})
        with blamed("chip"):
            self._chip = find_chip(values["chip"])
        self.chip: str = self._chip.name
        most = self._chip.design.max_channels
        self.channels: int = values["channels"] or most
        if self.channels > most:
            raise InputError(f"channels: {self.chip} has no {self.channels}. Give 1 to {most}.")
        self.seed: int = values["seed"]
        self.ideal: bool = values["ideal"]
        self.record_startup: bool = values["record_startup"]
        with blamed("settings"):
            settings = parse_table(self._chip.settings, values["settings"], "setting")
        self.settings: Mapping[str, Any] = MappingProxyType(settings)
        self.signals = self._signals(
            values["signal"], Context(self._chip, self.channels, Path(folder))
        )
        self.seconds: float = (
            self._natural_seconds() if values["seconds"] is None else values["seconds"]
        )
        with blamed("seconds"):
            self.samples_in(self.seconds)
        _ = self._program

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
        signals = [
            {
                "kind": signal["kind"],
                "channels": format_channels(signal["channels"]),
                **written_table(KINDS[signal["kind"]].parameters, signal),
            }
            for signal in self.signals
        ]
        plain = ("chip", "channels", "seconds", "seed", "ideal", "record_startup")
        return {
            "format": FORMAT,
            **{key: getattr(self, key) for key in plain},
            "settings": written_table(self._chip.settings, self.settings),
            **({"signal": signals} if signals else {}),
        }

    def to_toml(self) -> str:
        tables = self.to_tables()
        signals = [f"\n[[signal]]\n{tomli_w.dumps(each)}" for each in tables.pop("signal", ())]
        return tomli_w.dumps(tables) + "".join(signals)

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

    @cached_property
    def _program(self) -> Program:
        chip = self._chip
        zero_frame = chip.design.bring_up_frames + (
            0 if self.record_startup else chip.settle_frames
        )
        program = Program(chip, self.channels, self.seed, zero_frame)
        program.registers |= chip.registers(self.settings, self.ideal)
        for number, signal in enumerate(self.signals):
            with blamed(f"signal.{number}"):
                KINDS[signal["kind"]].add(signal, program)
        return program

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
