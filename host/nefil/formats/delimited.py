"""A table with a row for each sample and a column for each channel, and perhaps one of times."""

import re
import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nefil.errors import InputError
from nefil.formats.delimited_text import DelimitedText
from nefil.formats.layouts import Interleaved
from nefil.formats.options import CHANNELS, RATE, SCALE, Options
from nefil.formats.plausible import refuse_unsigned, refuse_volts
from nefil.formats.remembered import remembered
from nefil.formats.source import Source
from nefil.formats.time_column import TimeColumn
from nefil.formats.voltage import microvolts_per

_TIME = re.compile(r"(?:t|times?|time[ _]?stamps?|seconds?|secs?|s|ms)(?![a-z0-9])", re.IGNORECASE)
_COUNTER = re.compile(r"(?:samples?|index|frame|row|n)(?:[ _]?(?:number|index|no\.?))?|#|", re.I)
# All that is in brackets, or else the last word with any prefix that stands apart from it.
_UNIT = re.compile(r"[\[(]([^\[(]*)[\])]$|(?:[/_ ]|^)((?:(?:[uµμm]|micro|milli) )?[^\W\d_]+)$")
_VOLTS = re.compile(
    r"(?<![^\W_])(?:m?V|(?i:(?:milli)?volts?))(?![^\W_])|[0-9.]{1,20} ?[uµμ]V(?=[\])])"
)
_FEWEST_RISING = 8


class _Columns(NamedTuple):
    clocks: list[int]
    """Times come before counters."""
    scales_uv: dict[int, float | None]


def claims(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in (".csv", ".tsv", ".txt")


@remembered
def open_delimited(path: Path, options: Options) -> Source:
    """The numbers are parsed once, into a temporary file that lasts as long as the source."""
    text = DelimitedText(path, options.channels)
    names = _names(text)
    clocks, scales_uv = _columns(text, names, options)
    clock = TimeColumn(path, names[clocks[0]] if clocks else "", _unit(names, clocks))
    with tempfile.NamedTemporaryFile(prefix="nefil-", suffix=".f64", delete=False) as spool:
        remove = weakref.finalize(text, Path(spool.name).unlink, missing_ok=True)
        for block in text.blocks(timed=bool(clocks)):
            clock.add(block[:, clocks[0] if clocks else 0])
            spool.write(block.data)
    layout = Interleaved.to_end(Path(spool.name), np.dtype(np.float64), text.width)
    if options.channels is None:
        _refuse_doubtful_shape(path, layout, not clocks and clock.rises and scales_uv[0] is None)
    if clocks and not options.allow_gaps:
        clock.require_even()
    rate_hz = clock.rate_hz(options.rate_hz) if clocks else options.rate_hz
    if rate_hz is None:
        raise InputError(f"{path}: no column of times states its sample rate. Give {RATE}.")
    scales = [scale or options.scale_uv or 1.0 for scale in scales_uv.values()]
    source = Source(path, "CSV", layout, rate_hz, scales, columns=list(scales_uv), notes=text.notes)
    if options.scale_uv is None and None in scales_uv.values():
        refuse_volts(source)
    refuse_unsigned(source)
    weakref.finalize(source, Path(spool.name).unlink, missing_ok=True)
    remove.detach()
    return source


def _names(text: DelimitedText) -> list[str]:
    """A row of units below the names is joined to them."""
    rows = [row for row in text.headings if len(row) == text.width][-2:]
    if len(rows) == 2 and not any(microvolts_per(cell.strip("[]() ")) for cell in rows[1]):
        rows = rows[1:]
    if not rows and text.headings and len(last := text.headings[-1]) > text.width > 1:
        raise InputError(
            f"{text.path}: it names {len(last)} columns, and its first row has {text.width} values."
        )
    names = [" ".join(cell.strip() for cell in cells).strip() for cells in zip(*rows, strict=True)]
    return names or ["?"] * text.width


def _unit(names: list[str], columns: list[int]) -> str:
    found = columns and _UNIT.search(names[columns[0]])
    return (found[1] or found[2] or "").replace(" ", "") if found else ""


def _columns(text: DelimitedText, names: list[str], options: Options) -> _Columns:
    units_uv = [_microvolts(_unit(names, [column])) for column in range(text.width)]
    plain = [column for column in range(text.width) if not units_uv[column] and text.width > 1]
    clocks = [column for column in plain if _TIME.match(names[column])]
    clocks += [column for column in plain[:2] if _COUNTER.fullmatch(names[column])]
    if not clocks and 0 in plain and options.channels == text.width - 1:
        clocks = [0]
    others = [column for column in range(text.width) if column not in clocks]
    stated = [column for column in others if units_uv[column]]
    if stated and (unstated := [names[column] for column in others if column not in stated]):
        text.notes.append(
            f"Columns of {text.path.name} that state no voltage were left out: "
            f"{', '.join(name[:40] for name in unstated[:8])}."
        )
    mention = _VOLTS.search(" ".join(" ".join(row) for row in text.headings))
    if mention and not stated and options.scale_uv is None:
        raise InputError(
            f"{text.path}: its heading mentions {mention[0]}, but not as a column's unit. "
            f"Name the columns as in 'ch0 (mV)', or give {SCALE}."
        )
    if not others:
        raise InputError(f"{text.path}: it has times, and no channel.")
    return _Columns(clocks, {column: units_uv[column] for column in stated or others})


def _microvolts(unit: str) -> float | None:
    """Alone, a small v is more likely a name than a unit."""
    return None if unit == "v" else microvolts_per(unit)


def _refuse_doubtful_shape(path: Path, layout: Interleaved, first_may_be_time: bool) -> None:
    if layout.channels > layout.samples:
        raise InputError(
            f"{path}: it has {layout.channels} columns and {layout.samples} rows, as if each row "
            f"were a channel. Save a row for each sample, or confirm the columns with {CHANNELS}."
        )
    if first_may_be_time and layout.channels > 1 and layout.samples >= _FEWEST_RISING:
        raise InputError(
            f"{path}: its first column only rises, and could be times or a channel. Name it "
            f"'time (s)', or give {CHANNELS}: {layout.channels - 1} or {layout.channels}."
        )
