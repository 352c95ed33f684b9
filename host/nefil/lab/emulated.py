"""A chip as a preprocessing step."""

import contextlib
import hashlib
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from os import getpid
from pathlib import Path
from typing import Any

import numpy as np
from spikeinterface.core import BaseRecording, BaseRecordingSegment

from nefil.chip import find_chip
from nefil.errors import InputError
from nefil.formats.layouts import Interleaved, blocks
from nefil.formats.options import Options
from nefil.formats.source import Source
from nefil.lab.source import source_from
from nefil.scenario import Scenario, program_of
from nefil.session import Session
from nefil.targets.base import RunMode
from nefil.targets.model import ModelTarget
from nefil.units import format_channels

_OURS = ("channels", "link_channels", "saved_channels", "seconds", "changes", "change", "signal")
_OF_THE_OLD_RECORDER = (
    "physical_unit",
    "gain_to_physical_unit",
    "offset_to_physical_unit",
    "inter_sample_shift",
)
_STAMP_SAMPLES = 1024


class _Segment(BaseRecordingSegment):
    def __init__(self, layout: Interleaved, rate_hz: float, start_s: float) -> None:
        super().__init__(sampling_frequency=rate_hz, t_start=start_s)
        self._steps = np.memmap(
            layout.path, layout.dtype, "r", 0, (layout.samples, layout.channels)
        )

    def get_num_samples(self) -> int:
        return len(self._steps)

    def get_traces(self, start_frame: int, end_frame: int, channel_indices: Any) -> np.ndarray:
        chosen = slice(None) if channel_indices is None else channel_indices
        return np.array(self._steps[start_frame:end_frame, chosen])


class EmulatedRecording(BaseRecording):
    """Made by ``emulate``.

    A chip has a memory, so no stretch can be worked out alone. All is run at once into ``cache``.
    A copy that SpikeInterface makes for a worker finds it there, or else runs the chip again.
    """

    def __init__(
        self,
        recording: BaseRecording,
        chip: str,
        keys: Mapping[str, Any],
        align: bool = True,
        cache: str | None = None,
    ) -> None:
        if not isinstance(recording, BaseRecording):
            raise InputError(f"give a SpikeInterface recording, not {type(recording).__name__}.")
        if given := [key for key in _OURS if key in keys]:
            raise InputError(f"{given[0]}: emulate does not take this key.")
        count, most = recording.get_num_channels(), find_chip(chip).design.max_channels
        if count > most:
            raise InputError(
                f"the recording has {count} channels, and {chip} has {most}. "
                "Choose some with select_channels."
            )
        bare = Scenario(chip, channels=count, **keys)
        super().__init__(bare.rate_hz, recording.channel_ids, np.int16)
        recording.copy_metadata(self, only_main=False, skip_properties=list(_OF_THE_OLD_RECORDER))
        self._parent = recording
        delay_s = program_of(bare).chip.delay_s(bare.settings)
        late = max(round(delay_s * bare.rate_hz), 0) if align else 0
        self.set_channel_gains(program_of(bare).chip.step_uv(bare.settings))
        self.set_channel_offsets(0.0)
        self.annotate(chip=bare.chip, delay_s=delay_s - late / bare.rate_hz, gaps=[])

        if cache is None or not Path(cache).is_dir():
            cache = tempfile.mkdtemp(prefix="nefil-")
            weakref.finalize(self, _remove, cache, getpid())
        for segment in range(recording.get_num_segments()):
            name = Path(f"segment {segment} of the recording")
            source = source_from(
                recording.select_segments(segment), name, Options(None, None, None)
            )
            if source.channels < count:
                raise InputError(
                    "some channels are no voltages. Take them out with select_channels."
                )
            scenario = bare.replace(seed=(bare.seed + segment) % 2**32)
            stamp = hashlib.sha256(f"{scenario.to_toml()} {late} {source.samples}".encode())
            stamp.update(source.read(0, _STAMP_SAMPLES).tobytes())
            path = Path(cache, f"{segment}-{stamp.hexdigest()[:16]}.dat")
            if not path.exists():
                _record(scenario, source, late, path)
            layout = Interleaved.to_end(path, np.dtype("<i2"), count)
            start_s = float(recording.get_start_time(segment))
            self.add_recording_segment(_Segment(layout, bare.rate_hz, start_s))
        self._kwargs = {
            "recording": recording,
            "chip": chip,
            "keys": dict(keys),
            "align": align,
            "cache": cache,
        }


def _remove(folder: str, owner: int) -> None:
    if getpid() == owner:  # A forked worker's copy must leave it.
        shutil.rmtree(folder, ignore_errors=True)


def _spool(source: Source, path: Path) -> None:
    """The replay reads files, and this way the steps before the chip are worked out only once."""
    header = {"descr": "<f4", "fortran_order": False, "shape": (source.samples, source.channels)}
    layout = Interleaved(path, np.dtype("<f4"), source.samples, source.channels)
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for start, stop in blocks(layout):
            file.write(source.read(start, stop).astype(layout.dtype).tobytes())


def _record(bare: Scenario, source: Source, late: int, path: Path) -> None:
    samples = bare.samples_in(source.samples / source.rate_hz)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        spooled, draft = Path(scratch, "recording.npy"), Path(scratch, "steps.dat")
        source.peaks_uv()  # It refuses a NaN under the recording's name, not the spool's.
        _spool(source, spooled)
        replay = {"kind": "replay", "file": str(spooled), "rate": source.rate_hz, "scale": 1}
        scenario = bare.replace(
            signals=[
                replay | {"file_channels": source.channels},
                *bare.to_tables().get("signal", ()),
            ],
            seconds=(samples + late) / bare.rate_hz,
        )
        session = Session(scenario, ModelTarget(), RunMode(), check=False)
        with contextlib.closing(session), draft.open("wb") as file:
            for block in session.blocks(samples + late, run_ahead=True):
                file.write(block.steps[max(late - block.first_sample, 0) :].astype("<i2").tobytes())
        draft.replace(path)
    for what, log in (("clipped", session.clipping), ("marked samples invalid", session.invalid)):
        if channels := sorted(row["channel"] for row in log.rows()):
            where = f"on channels {format_channels(channels)} of {source.path}"
            warnings.warn(f"{bare.chip} {what} {where}.", stacklevel=4)


def emulate(
    recording: BaseRecording, chip: str, *, align: bool = True, **keys: Any
) -> BaseRecording:
    """What ``chip`` would have recorded, had ``recording`` been at its electrodes.

    ``keys`` are a scenario's, such as ``settings``, ``seed``, ``ideal`` and ``electrode``; its
    ``signals`` are added to the recording. ``align`` takes the chain's delay out, in whole samples.
    """
    return EmulatedRecording(recording, chip, keys, align)
