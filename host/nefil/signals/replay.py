"""Replay of a recording."""

import math
from pathlib import Path
from typing import Any

from nefil.errors import InputError
from nefil.formats import Source, open_source
from nefil.formats.paths import locate
from nefil.parameters import Flag, Integer, Parameter, Quantity, blamed
from nefil.signals.kind import Context, SignalKind, Values
from nefil.signals.program import Program
from nefil.signals.replay_feed import ReplayFeed, Track
from nefil.units import format_channels, format_quantity, parse_channels

_OVERSHOOT = 2.0
"""The most by which interpolation can exceed a file's peak."""


def source_of(values: Values) -> Source:
    return open_source(
        Path(values["file"]),
        rate_hz=values["rate"],
        channels=values["file_channels"],
        scale_uv=values["scale"],
    )


class Replay(SignalKind):
    name = "replay"
    doc = "A recording, from time zero on. After its end, its last sample holds."
    parameters = (
        Parameter("file", "The recording."),
        Parameter(
            "columns", "The file's channels, one for each of `channels`, or one for all.", None
        ),
        Quantity("gain", "Multiplies the recording.", 1.0),
        Flag("loop", "Start again at the file's end."),
        Quantity("rate", "For a file with no header.", None, "Hz", (1e-3, math.inf)),
        Integer("file_channels", "For a file with no header.", None, (1, 1 << 16)),
        Quantity("scale", "µV for one unit of a file with no header.", None),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        with blamed("file"):
            values["file"] = str(locate(values["file"], context.folder))
            source = source_of(values)
        tick_rate_hz = context.chip.design.tick_rate_hz
        if source.rate_hz > tick_rate_hz:
            raise InputError(
                f"file: its rate of {format_quantity(source.rate_hz, 'Hz')} is too high. "
                f"Resample it to {format_quantity(tick_rate_hz, 'Hz')} or less."
            )
        columns, channels = values["columns"], values["channels"]
        with blamed("columns"):
            chosen = parse_channels("all" if columns is None else columns, source.channels)
        if columns is None and not channels:
            channels = tuple(number for number in source.numbers if number < context.channels)
        channels = channels or tuple(range(min(context.channels, len(chosen))))
        chosen = chosen[: len(channels)] if columns is None else chosen
        if len(chosen) not in (1, len(channels)):
            raise InputError(
                f"channels: {len(channels)} channels cannot take {len(chosen)} of the file's. "
                "Give as many `channels` as `columns`, or a single column."
            )
        values |= {"channels": channels, "columns": format_channels(chosen)}

    def add(self, values: Values, program: Program) -> None:
        source, channels = source_of(values), values["channels"]
        columns = parse_channels(values["columns"], source.channels)
        columns *= len(channels) // len(columns)
        track = Track(source, columns, channels, values["gain"], values["loop"])
        program.reserve(channels, _OVERSHOOT * track.peaks_v())
        feed = program.feed or ReplayFeed(source.rate_hz, program.tick_rate_hz, program.zero_tick)
        if feed.rate_hz != source.rate_hz:
            raise InputError(
                f"file: its rate is {source.rate_hz:g} Hz and an earlier replay's is "
                f"{feed.rate_hz:g} Hz. All replays of a scenario must have one rate."
            )
        feed.add(track)
        program.feed = feed
        program.unpredictable.update(channels)
        program.table("replay_level")[: len(feed.levels)] = feed.levels
        for key, value in {
            "on": 1,
            "step": feed.step,
            "phase": feed.phase,
            "pairs": feed.pairs,
        }.items():
            program.set(f"replay_{key}", value)
