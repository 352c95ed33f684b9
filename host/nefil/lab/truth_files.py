"""Reads a run's ``truth/`` folder back."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from nefil.errors import InputError


def read_columns(path: Path, **kinds: type) -> dict[str, np.ndarray]:
    """Those columns of a table. A last row that a kill cut short is left out."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(line for line in file if line.endswith("\n"))
            columns: dict[str, list[Any]] = {name: [] for name in kinds}
            for row in rows:
                for name, kind in kinds.items():
                    columns[name].append(kind(row[name]))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (KeyError, TypeError, ValueError, csv.Error) as error:
        cause = f"it has no column {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not as nefil wrote it: {cause}.") from None
    return {name: np.array(values, kinds[name]) for name, values in columns.items()}


def read_units(folder: Path) -> dict[str, np.ndarray]:
    """A unit that shows on no channel has the channel −1."""
    numbers = dict.fromkeys(("x_um", "y_um", "z_um", "amplitude_uv", "rate_hz"), float)
    units = read_columns(folder / "units.csv", unit=int, channel=str, **numbers)
    return units | {"channel": np.array([int(each or -1) for each in units["channel"]], int)}


def read_trains(folder: Path, samples: int) -> dict[int, np.ndarray]:
    """Each unit's spikes within the first ``samples``, as sample numbers. Silent units count."""
    spikes = read_columns(folder / "spikes.csv", unit=int, sample=int)
    recorded = (spikes["sample"] >= 0) & (spikes["sample"] < samples)
    return {
        unit: spikes["sample"][recorded & (spikes["unit"] == unit)]
        for unit in read_units(folder)["unit"].tolist()
    }
