"""A run as Neurodata Without Borders."""

import json
import uuid
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from hdmf.common import VectorData, VectorIndex
from hdmf.data_utils import GenericDataChunkIterator
from pynwb import NWBHDF5IO, NWBFile, TimeSeries
from pynwb.ecephys import ElectricalSeries
from pynwb.epoch import TimeIntervals
from pynwb.event import EventsTable
from pynwb.file import Subject
from pynwb.misc import Units

from nefil.errors import DeviceError, InputError
from nefil.formats.layouts import Interleaved
from nefil.lab.stored_run import StoredRun, StoredStream
from nefil.lab.truth_files import read_trains, read_units

_CHUNK_VALUES = 1 << 20
_CHUNK_CHANNELS = 64
_NOWHERE = "none: the electrode is emulated"


class _Chunks(GenericDataChunkIterator):
    def __init__(self, layout: Interleaved) -> None:
        self._layout = layout
        rows = min(layout.samples, _CHUNK_VALUES // min(layout.channels, _CHUNK_CHANNELS))
        chunk = rows, min(layout.channels, _CHUNK_CHANNELS)
        super().__init__(buffer_shape=(rows, layout.channels), chunk_shape=chunk)

    def _get_data(self, selection: tuple[slice, slice]) -> np.ndarray:
        return self._layout.read(int(selection[0].start), int(selection[0].stop))[:, selection[1]]

    def _get_maxshape(self) -> tuple[int, int]:
        return self._layout.samples, self._layout.channels

    def _get_dtype(self) -> np.dtype:
        return self._layout.dtype


def _new_file(run: StoredRun) -> NWBFile:
    about = f"The chip {run.chip}, emulated by nefil. No animal was recorded."
    return NWBFile(
        session_description=" ".join([about, *run.cautions()]),
        identifier=str(uuid.uuid4()),
        session_start_time=run.started,
        experiment_description="source_script holds the scenario, and notes the run's result.",
        keywords=["emulated", "nefil", run.chip],
        source_script=run.scenario_toml,
        source_script_file_name="scenario.toml",
        notes=json.dumps(run.result),
        was_generated_by=[["nefil", version("nefil")]],
        # Archives refuse a file without a subject. "P0D/" is their way to say any age.
        subject=Subject(subject_id="emulated", description=about, sex="U", age="P0D/"),
    )


def _shanks(run: StoredRun) -> list[str]:
    """Each column's group."""
    names = {}
    for number, probe in enumerate(run.probes().probes):
        shanks = [""] * probe.get_contact_count() if probe.shank_ids is None else probe.shank_ids
        order = {shank: index for index, shank in enumerate(dict.fromkeys(shanks))}
        for column, shank in zip(probe.device_channel_indices, shanks, strict=True):
            names[column] = f"probe{number}_shank{order[shank]}"
    return [names[column] for column in range(len(run.channels))]


def _add_electrodes(file: NWBFile, run: StoredRun) -> None:
    device = file.create_device(name=run.chip, description="A recording chip, emulated by nefil.")
    shanks, sites = _shanks(run), run.sites()
    groups = {
        name: file.create_electrode_group(name, "Sites on one shank.", _NOWHERE, device)
        for name in dict.fromkeys(shanks)
    }
    file.add_electrode_column("channel_name", "CH and the chip's number of the channel.")
    file.add_electrode_column("site", "The site's state: good, open or shorted.")
    for column, channel in enumerate(run.channels):
        file.add_electrode(
            id=channel,
            group=groups[shanks[column]],
            location=_NOWHERE,
            rel_x=sites["x_um"][column],
            rel_y=sites["y_um"][column],
            imp=sites["impedance_ohm"][column],
            channel_name=run.channel_names[column],
            site=str(sites["site"][column]),
            enforce_unique_id=False,  # They are, and the check's cost grows with the square.
        )


def _add_stream(file: NWBFile, run: StoredRun, stream: StoredStream) -> None:
    shared = {
        "name": stream.name,
        "description": stream.doc,
        "data": H5DataIO(
            _Chunks(stream.layout), compression="gzip", compression_opts=1, shuffle=True
        ),
        "rate": run.rate_hz,
        "starting_time": 0.0,
    }
    if stream.unit != "uV":
        file.add_acquisition(TimeSeries(unit=stream.unit, conversion=stream.step, **shared))
        return
    columns = list(range(len(run.channels)))
    series = ElectricalSeries(
        electrodes=file.create_electrode_table_region(columns, "Every recorded channel."),
        conversion=stream.step * 1e-6,
        resolution=stream.step * 1e-6,
        filtering=f"The chip's own. It lags the electrode by {run.result['delay_s']:.6g} s.",
        **shared,
    )
    file.add_acquisition(series)


def _intervals(
    name: str, doc: str, starts_s: Any, stops_s: Any, **columns: tuple[str, Any]
) -> TimeIntervals:
    named = {
        "start_time": ("In seconds.", np.asarray(starts_s, float)),
        "stop_time": ("In seconds.", np.asarray(stops_s, float)),
        **columns,
    }
    data = [
        VectorData(name=key, description=doc, data=values) for key, (doc, values) in named.items()
    ]
    return TimeIntervals(name=name, description=doc, columns=data)


def _spans(run: StoredRun) -> Iterator[TimeIntervals]:
    events = run.events()
    for kind in np.unique(events["kind"]).tolist():
        own = {name: column[events["kind"] == kind] for name, column in events.items()}
        yield _intervals(
            kind,
            f"Each event of the scenario's {kind} signals, at the electrode.",
            own["time_s"],
            own["time_s"] + own["duration_s"],
            signal=("The signal's number in the scenario.", own["signal"]),
        )
    if faults := run.faults():
        yield _intervals(
            "faults",
            "Each time that one of the scenario's faults was on.",
            faults["time_s"],
            faults["time_s"] + faults["duration_s"],
            kind=("The fault's kind.", faults["kind"].tolist()),
            channels=("The ids of the electrodes that it reaches.", faults["channels"].tolist()),
        )
    if run.gaps:
        first, count = np.array(run.gaps).T
        doc = "Samples that were lost, and filled with the last that came."
        yield _intervals("invalid_times", doc, first / run.rate_hz, (first + count) / run.rate_hz)


def _add_marks(file: NWBFile, run: StoredRun) -> None:
    changes = run.changes()
    if len(changes["sample"]):
        table = EventsTable(name="changes", description="Changes of the settings and the signals.")
        table.add_column("key", "A setting's name, or signal.")
        table.add_column("value", "Its new value; for signal, all the signals as JSON.")
        for sample, key, value in zip(*(each.tolist() for each in changes.values()), strict=True):
            table.add_event(timestamp=sample / run.rate_hz, key=key, value=value)
        file.add_events_table(table)
    if flagged := sorted(run.flagged(), key=lambda each: each[1]["first_sample"]):
        doc = "From a channel's first clipped or invalid sample to its last."
        table = EventsTable(name="flagged", description=doc)
        table.add_column("channel", "The electrode's id.")
        table.add_column("samples", "How many within the span are flagged.")
        for what, row in flagged:
            table.add_event(
                timestamp=row["first_sample"] / run.rate_hz,
                duration=(row["last_sample"] + 1 - row["first_sample"]) / run.rate_hz,
                annotation=what,
                channel=row["channel"],
                samples=row["count"],
            )
        file.add_events_table(table)


def _add_units(file: NWBFile, run: StoredRun) -> list[str]:
    units = read_units(run.truth)
    if not len(units["unit"]):
        return []
    if not (run.truth / "spikes.csv").exists():
        return ["The run has no truth/spikes.csv, so the file has no units."]
    trains = list(read_trains(run.truth, run.samples).values())
    times_s = np.concatenate(trains) / run.rate_hz
    if not len(times_s):
        return ["No unit fired, so the file has no units."]
    doc = "The trough in the recording, in seconds."
    times = VectorData(name="spike_times", description=doc, data=times_s)
    ends = np.cumsum([len(train) for train in trains])
    docs = {
        "channel": "The id of the electrode on which it is largest; -1 if it shows on none.",
        "amplitude_uv": "Its trough there, in microvolts.",
        "rate_hz": "The mean rate that was asked of it.",
        "x_um": "Its place across the probe, in micrometres.",
        "y_um": "Its place along the probe, in micrometres.",
        "z_um": "Its height above the probe, in micrometres.",
    }
    file.units = Units(
        name="units",
        description="The ground truth: the units that were injected. No sorter was run.",
        resolution=1 / run.rate_hz,
        id=units["unit"].tolist(),
        columns=[
            times,
            VectorIndex(name="spike_times_index", data=ends, target=times),
            *(VectorData(name=key, description=doc, data=units[key]) for key, doc in docs.items()),
        ],
    )
    return []


def write(run: StoredRun, path: Path) -> list[str]:
    """Returns what the user should know."""
    file = _new_file(run)
    _add_electrodes(file, run)
    for stream in run.streams.values():
        if stream.layout.samples:
            _add_stream(file, run, stream)
    for spans in _spans(run):
        if spans.name in ("trials", "invalid_times"):
            setattr(file, spans.name, spans)
        else:
            file.add_time_intervals(spans)
    _add_marks(file, run)
    notes = _add_units(file, run)
    try:
        with NWBHDF5IO(path, "w") as writer:
            writer.write(file)
    except InputError:
        raise
    except Exception as error:  # HDF5 reports a full disk in several ways.
        raise DeviceError(f"cannot write to {path.parent}: {error}") from error
    return notes
