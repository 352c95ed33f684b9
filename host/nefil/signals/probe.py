"""Probes, in probeinterface's format. That library is imported only when one is read or written."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.formats.text import read_text

_MICROMETRES = {"um": 1.0, "mm": 1e3, "m": 1e6}
_MOST_BYTES = 32 << 20
_SITE_RADIUS_UM = 5.0
_SHANK_GAP_PITCHES = 4


def _load(path: Path) -> tuple[Any, np.ndarray, np.ndarray]:
    """The group of probes, and each contact's place in µm and its channel, or −1."""
    import probeinterface

    text = read_text(path, _MOST_BYTES)
    try:
        group = probeinterface.ProbeGroup.from_dict(json.loads(text))
        places_um = np.vstack(
            [p.contact_positions * _MICROMETRES[p.si_units] for p in group.probes]
        )
    except Exception as error:  # The library lets through whatever a wrong file provokes.
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is not a probeinterface .json file: {cause}.") from None
    wirings = [probe.device_channel_indices for probe in group.probes]
    if all(each is None for each in wirings):
        ends = np.cumsum([probe.get_contact_count() for probe in group.probes])
        wirings = np.split(np.arange(ends[-1]), ends[:-1])
        for probe, wiring in zip(group.probes, wirings, strict=True):
            probe.set_device_channel_indices(wiring)
    if any(each is None for each in wirings):
        raise InputError(f"{path} wires only some of its probes. Wire all of them, or none.")
    return group, places_um, np.concatenate(wirings)


def read_probe(path: Path, channels: int) -> np.ndarray:
    """Each channel's place in µm, channels × 2. Without wiring, contact k is channel k."""
    _, places_um, wiring = _load(path)
    if places_um.shape[1] != 2 or not np.isfinite(places_um).all():
        raise InputError(f"{path} must give every contact two finite coordinates.")
    places_um, wiring = places_um[wiring >= 0], wiring[wiring >= 0]
    if sorted(wiring) != list(range(channels)):
        raise InputError(
            f"{path} wires {len(wiring)} contacts, and the scenario has {channels} channels. "
            f"Each of the channels 0 to {channels - 1} needs exactly one contact."
        )
    if len(np.unique(places_um, axis=0)) < channels:
        raise InputError(f"{path} has two contacts in one place.")
    return places_um[np.argsort(wiring)]


def copy_probe(source: Path, path: Path) -> None:
    """The copy is wired, and keeps the shapes and notes that nefil has no use for."""
    import probeinterface

    probeinterface.write_probeinterface(path, _load(source)[0])


def write_probe(path: Path, positions_um: np.ndarray) -> None:
    import probeinterface

    probe = probeinterface.Probe(ndim=2, si_units="um")
    probe.set_contacts(
        positions_um,
        shapes="circle",
        shape_params={"radius": _SITE_RADIUS_UM},
        shank_ids=_shanks(positions_um),
    )
    probe.set_device_channel_indices(np.arange(len(positions_um)))
    probeinterface.write_probeinterface(path, probe)


def wire_only(path: Path, channels: Sequence[int]) -> None:
    """Rewires a probe to a recording that has only these channels, in this order."""
    import probeinterface

    group, columns = _load(path)[0], {channel: column for column, channel in enumerate(channels)}
    for probe in group.probes:
        wiring = [columns.get(channel, -1) for channel in probe.device_channel_indices]
        probe.set_device_channel_indices(wiring)
    probeinterface.write_probeinterface(path, group)


def _shanks(positions_um: np.ndarray) -> np.ndarray:
    """A wide gap between columns starts a new one."""
    pitch_um = min(np.diff(np.unique(axis)).min(initial=np.inf) for axis in positions_um.T)
    columns_um, column = np.unique(positions_um[:, 0], return_inverse=True)
    return np.cumsum(np.r_[0, np.diff(columns_um) > _SHANK_GAP_PITCHES * pitch_um])[column]
