"""A run's signal as EDF+."""

import math
import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyedflib

from nefil.errors import DeviceError, InputError
from nefil.lab.stored_run import SIGNAL, StoredRun

# The library's limits. It drops the notes that it has no room for, and says nothing.
_TICKS_A_SECOND = 100_000
_SHORTEST_RECORD_S = 1e-3
_MOST_NOTES_A_RECORD = 64
_MOST_RECORD_BYTES = 8 << 20
_MOST_RECORDS = 99_999_999
_NOTE_CHARS = 40
_FIELD_CHARS = 8
_LOW, _HIGH = -32768, 32767


class _Note(NamedTuple):
    start_s: float
    duration_s: float
    text: str


def _notes(run: StoredRun) -> list[_Note]:
    """MNE leaves a span out of its analyses if the name starts with BAD."""
    events, changes, rate_hz = run.events(), run.changes(), run.rate_hz
    notes = list(map(_Note, events["time_s"], events["duration_s"], events["kind"]))
    for sample, key, value in zip(*changes.values(), strict=True):
        text = "signals changed" if key == "signal" else f"{key} = {value}"
        notes.append(_Note(sample / rate_hz, 0, text))
    if faults := run.faults():
        names = [f"fault {kind}" for kind in faults["kind"]]
        notes += map(_Note, faults["time_s"], faults["duration_s"], names)
    notes += [_Note(first / rate_hz, count / rate_hz, "BAD_lost") for first, count in run.gaps]
    for what, row in run.flagged():
        first, count = row["first_sample"], row["last_sample"] + 1 - row["first_sample"]
        notes.append(_Note(first / rate_hz, count / rate_hz, f"{what} CH{row['channel']}"))
    return notes


def _record_samples(run: StoredRun, notes: int) -> int:
    """A record holds whole samples, and lasts whole ticks, or else the rate would be off.

    Of the lengths that leave room for the notes, this is the longest that needs least padding.
    """
    period_ticks = Fraction(_TICKS_A_SECOND / run.rate_hz).limit_denominator(10**6)
    shortest = period_ticks.denominator
    most = min(max(run.rate_hz, shortest), _MOST_RECORD_BYTES // (2 * len(run.channels)))
    lengths = [
        length
        for length in range(shortest, int(most) + 1, shortest)
        if _SHORTEST_RECORD_S <= length / run.rate_hz <= 60 and run.samples / length < _MOST_RECORDS
    ]
    if not lengths:
        raise InputError(f"EDF cannot state the rate of {run.rate_hz:.9g} Hz. Give a .nwb file.")
    roomy = [n for n in lengths if math.ceil(run.samples / n) * _MOST_NOTES_A_RECORD > notes]
    if not roomy:
        raise InputError(f"EDF has no room for this run's {notes:,} events. Give a .nwb file.")
    # Each record costs a hundred bytes more, so very short ones are not worth a few samples.
    worthwhile = [length for length in roomy if 16 * length >= min(roomy[-1], run.samples)]
    return min(worthwhile, key=lambda length: (-run.samples % length, -length))


def _field(value: float) -> float | int:
    """The nearest number that the header has room for."""
    digits = _FIELD_CHARS - len(f"{value:.0f}") - 1
    return round(value, digits) if digits > 0 else round(value)


def _start(run: StoredRun, path: Path, length: int, notes_a_record: int) -> pyedflib.EdfWriter:
    try:
        writer = pyedflib.EdfWriter(str(path), len(run.channels))
    except OSError as error:
        if "signals" in str(error):
            raise InputError(
                f"{len(run.channels)} channels are too many for EDF. Give a .nwb file."
            ) from None
        raise DeviceError(f"cannot write to {path.parent}: {error}") from None
    header: dict[str, Any] = {
        "dimension": "uV",
        "sample_frequency": run.rate_hz,
        "digital_min": _LOW,
        "digital_max": _HIGH,
        "physical_min": _field(_LOW * run.signal.step),
        "physical_max": _field(_HIGH * run.signal.step),
        "transducer": "emulated electrode",
        "prefilter": "",
    }
    writer.equipment, writer.patient_code = f"nefil_{run.chip}"[:_NOTE_CHARS], "emulated"
    writer.recording_start_time = run.started.replace(tzinfo=None, microsecond=0)
    writer.number_of_annotations = notes_a_record
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Forcing a specific record_duration")
        writer.channels = [header | {"label": name} for name in run.channel_names]
        # The library truncates to ticks.
        writer.setDatarecordDuration(length / run.rate_hz + 1e-12)
    return writer


def _must_read_back(run: StoredRun, path: Path, samples: int, notes: int) -> None:
    """The library does not report a write that failed."""
    try:
        with pyedflib.EdfReader(str(path)) as reader:
            found = reader.getNSamples()[0], reader.annotations_in_file
            rate_hz = reader.getSampleFrequency(0)
    except OSError as error:
        raise DeviceError(f"cannot write to {path.parent}. Is its disk full? {error}") from None
    if found != (samples, notes) or not math.isclose(rate_hz, run.rate_hz):
        raise DeviceError(
            f"the EDF file reads back as {found[0]} samples at {rate_hz} Hz with {found[1]} "
            f"notes, not {samples} at {run.rate_hz} Hz with {notes}."
        )


def write(run: StoredRun, path: Path) -> list[str]:
    """Returns what the user should know."""
    notes, said = _notes(run), []
    length = _record_samples(run, len(notes))
    if padding := -run.samples % length:
        notes.append(_Note(run.samples / run.rate_hz, padding / run.rate_hz, "BAD_padding"))
        said.append(
            f"EDF holds whole records, so the last sample is repeated {padding} times more, "
            "under the note BAD_padding."
        )
    if others := [name for name in run.streams if name != SIGNAL]:
        said.append(f"Only the signal is in the file. NWB would also hold: {', '.join(others)}.")
    records = (run.samples + padding) // length
    with _start(run, path, length, max(math.ceil(len(notes) / records), 1)) as writer:
        for start in range(0, run.samples, length):
            steps = run.signal.layout.read(start, min(start + length, run.samples))
            whole = np.pad(steps, ((0, length - len(steps)), (0, 0)), "edge")
            if writer.blockWriteDigitalShortSamples(np.ascontiguousarray(whole.T).ravel()) < 0:
                raise DeviceError(f"cannot write to {path.parent}. Is its disk full?")
        for start_s, duration_s, text in sorted(notes):
            writer.writeAnnotation(max(start_s, 0), duration_s, text[:_NOTE_CHARS])
    _must_read_back(run, path, run.samples + padding, len(notes))
    return said
