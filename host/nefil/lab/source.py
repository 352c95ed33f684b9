"""A SpikeInterface recording as a source for the replay."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from spikeinterface.core import BaseRecording

from nefil.errors import InputError
from nefil.formats.layouts import blocks
from nefil.formats.options import SCALE, Options
from nefil.formats.plausible import refuse_volts
from nefil.formats.source import Source
from nefil.formats.voltage import microvolts_per


@dataclass(frozen=True)
class _Traces:
    """A layout whose numbers are 0 at 0 V."""

    recording: BaseRecording
    name: Path
    samples: int
    channels: int
    zeros: np.ndarray

    def read(self, start: int, stop: int) -> np.ndarray:
        try:
            return self.recording.get_traces(start_frame=start, end_frame=stop) - self.zeros
        except Exception as error:  # The readers let through whatever a damaged file provokes.
            raise InputError(
                f"{self.name}: samples {start} to {stop} cannot be read: {error}."
            ) from None


def _stated_scales(recording: BaseRecording) -> tuple[np.ndarray, np.ndarray] | None:
    """Each channel's µV a step, and µV at the step 0. Both are NaN where it is no voltage."""
    units, count = recording.get_property("physical_unit"), recording.get_num_channels()
    sizes_uv = np.ones(count)
    if units is not None and any(units):
        sizes_uv = np.array([microvolts_per(str(unit).strip()) or np.nan for unit in units])
    gains, offsets = (recording.get_property(f"{each}_to_uV") for each in ("gain", "offset"))
    if gains is not None and not any(np.isfinite(sizes_uv) & ~_converted(units, count)):
        gains = np.where(np.isnan(sizes_uv), np.nan, gains)
        return gains, np.zeros(count) if offsets is None else np.asarray(offsets, float)
    gains = recording.get_property("gain_to_physical_unit")
    if gains is None or units is None or not any(units):
        return None
    return gains * sizes_uv, recording.get_property("offset_to_physical_unit") * sizes_uv


def _converted(units: np.ndarray | None, count: int) -> np.ndarray:
    """SpikeInterface takes a unit that it cannot spell, such as "MV" or "nV", for µV."""
    return np.ones(count, bool) if units is None else np.isin(units, ["V", "mV", "uV", ""])


def _must_be_continuous(recording: BaseRecording, traces: _Traces) -> None:
    for start, stop in blocks(traces, 1):
        first = max(start - 1, 0)
        times_s = np.asarray(recording.get_times(start_frame=first, end_frame=stop))
        astray = ~(np.abs(np.diff(times_s) * recording.sampling_frequency - 1) < 0.5)
        if astray.any():
            at = int(astray.argmax())
            raise InputError(
                f"{traces.name}: the recording has a gap: at sample {first + at + 1} its times "
                f"jump from {times_s[at]:.9g} s to {times_s[at + 1]:.9g} s. "
                "Give one continuous stretch."
            )


def source_from(recording: BaseRecording, name: Path, options: Options) -> Source:
    """Its voltage channels. ``name`` is what messages call it."""
    if (segments := recording.get_num_segments()) != 1:
        raise InputError(
            f"{name}: it has {segments} segments. Choose one in SpikeInterface with "
            'select_segments(0).dump_to_json("chosen.json"), and give that file.'
        )
    count, kind = recording.get_num_channels(), recording.get_dtype().kind
    stated = _stated_scales(recording)
    if not stated and kind == "u":
        raise InputError(
            f"{name}: the samples are unsigned, and it does not say which code is 0 V. "
            "Set its gain_to_uV and offset_to_uV in SpikeInterface."
        )
    if not stated and kind != "f" and options.scale_uv is None:
        raise InputError(f"{name}: it does not state its µV per unit. Give {SCALE}.")
    scales_uv, offsets_uv = stated or (np.full(count, options.scale_uv or 1.0), np.zeros(count))
    usable = np.isfinite(scales_uv) & (scales_uv != 0)
    if not usable.any():
        raise InputError(f"{name}: none of its channels is a voltage.")
    zeros = np.divide(-offsets_uv, scales_uv, out=np.zeros(count), where=usable)
    traces = _Traces(recording, name, recording.get_num_samples(), count, zeros)
    if recording.has_time_vector() and not options.allow_gaps:
        _must_be_continuous(recording, traces)
    others = ", ".join(map(str, recording.channel_ids[~usable]))
    source = Source(
        name,
        "SpikeInterface",
        traces,
        recording.sampling_frequency,
        scales_uv[usable],
        columns=np.flatnonzero(usable).tolist(),
        notes=[f"These channels are no voltages, and were left out: {others}."] * bool(others),
    )
    if not stated and options.scale_uv is None:
        refuse_volts(source)
    return source
