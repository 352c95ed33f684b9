"""The tables that are known before a run starts."""

import cmath
import json
from pathlib import Path

import numpy as np

from nefil.scenario import change_table
from nefil.signals.program import Program
from nefil.timeline import Stage
from nefil.truth.table import Table

_IMPEDANCE_HZ = 1e3


def write_signals(folder: Path, stage: Stage) -> None:
    signals = [dict(signal) for signal in stage.scenario.signals]
    (folder / "signals.json").write_text(json.dumps(signals) + "\n", encoding="utf-8")


def write_channels(folder: Path, program: Program) -> None:
    count, electrodes = program.channels, program.electrodes
    ohms, sites = np.zeros(count), np.full(count, "good", object)
    if electrodes:
        ohms = electrodes.scales * np.abs(electrodes.played_ohm(_IMPEDANCE_HZ))
        sites[electrodes.cut] = np.where(ohms, "open", "shorted")[electrodes.cut]
    offsets_uv, drifts = (
        program.total(name)[:count] * 1e6 * (sites == "good") for name in ("offset", "drift")
    )
    figures = np.round([*program.positions_um.T, ohms, offsets_uv, drifts], 4).astype(float)
    columns = "channel site x_um y_um impedance_ohm offset_uv drift_uv_per_s"
    Table(folder / "channels.csv", columns).add(zip(range(count), sites, *figures, strict=True))


class StageTables:
    """``tones.csv`` and ``changes.csv``. Give it every stage in order."""

    def __init__(self, folder: Path) -> None:
        columns = "channel frequency_hz amplitude_uv phase_rad first_sample"
        self._tones = Table(folder / "tones.csv", columns)
        self._changes = Table(folder / "changes.csv", "sample key value")
        self._last: Stage | None = None

    def move(self, folder: Path) -> None:
        for table in (self._tones, self._changes):
            table.path = folder / table.path.name

    def add(self, stage: Stage) -> None:
        last, self._last, now = self._last, stage, stage.scenario
        if last:
            changed = {k: v for k, v in now.settings.items() if v != last.scenario.settings[k]}
            table = change_table(now, {"sample": 0, "settings": changed, "signals": None})
            self._changes.add((stage.sample, *pair) for pair in table.get("settings", {}).items())
            if now.signals == last.scenario.signals:
                return
            self._changes.add(
                [(stage.sample, "signal", json.dumps(now.to_tables().get("signal", [])))]
            )
        self._tones.add(
            (
                tone.channel,
                float(tone.frequency_hz),
                abs(tone.phasor_v) * 1e6,
                cmath.phase(tone.phasor_v),
                max(stage.sample, 0),
            )
            for tone in stage.program.reaching_tones()
        )
