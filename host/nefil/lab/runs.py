"""A run folder as SpikeInterface's objects."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from spikeinterface.core import BaseRecording, BaseSorting, BinaryRecordingExtractor, NumpySorting

from nefil.errors import InputError, unknown
from nefil.lab.stored_run import SIGNAL, StoredRun
from nefil.lab.truth_files import read_trains, read_units


def sorting_of(trains: Mapping[int, np.ndarray], rate_hz: float) -> BaseSorting:
    """From each unit's sample numbers."""
    samples = np.concatenate([np.zeros(0, np.int64), *trains.values()])
    units = np.array(list(trains), np.int64)
    labels = np.repeat(units, [len(train) for train in trains.values()])
    return NumpySorting.from_samples_and_labels([samples], [labels], rate_hz, unit_ids=units)


def read_run(
    folder: str | os.PathLike[str], stream: str = SIGNAL
) -> tuple[BaseRecording, BaseSorting]:
    """A run's recording, with its probe, and its ground-truth sorting.

    It warns if the run ended early or lost samples.
    """
    run = StoredRun(Path(folder))
    if stream not in run.streams:
        raise InputError(f"{folder}: {unknown('stream', stream, run.streams)}")
    chosen = run.streams[stream]
    is_voltage = chosen.unit == "uV"
    recording = BinaryRecordingExtractor(
        chosen.layout.path,
        run.rate_hz,
        chosen.layout.dtype,
        len(run.channels),
        channel_ids=run.channel_names,
        gain_to_uV=chosen.step if is_voltage else None,
        offset_to_uV=0.0 if is_voltage else None,
    )
    if not is_voltage:
        recording.set_property("physical_unit", [chosen.unit] * len(run.channels))
        recording.set_property("gain_to_physical_unit", [chosen.step] * len(run.channels))
        recording.set_property("offset_to_physical_unit", [0.0] * len(run.channels))
    recording.set_probegroup(run.probes())
    sites = run.sites()
    for name in ("site", "impedance_ohm"):
        recording.set_property(name, sites[name])
    gaps = [list(gap) for gap in run.gaps]
    recording.annotate(chip=run.chip, delay_s=run.result.get("delay_s"), gaps=gaps)
    for caution in run.cautions():
        warnings.warn(f"{folder}: {caution}", stacklevel=2)

    sorting = sorting_of(read_trains(run.truth, chosen.layout.samples), run.rate_hz)
    units = read_units(run.truth)
    if len(units["unit"]):
        for name in ("channel", "amplitude_uv", "rate_hz"):
            sorting.set_property(name, units[name])
        # The name under which SpikeInterface's own generator keeps them.
        places_um = np.column_stack([units[axis] for axis in ("x_um", "y_um", "z_um")])
        sorting.set_property("gt_unit_locations", places_um)
    sorting.register_recording(recording)
    return recording, sorting
