"""Probes, in probeinterface's format. That library is imported only when one is read or written."""

from pathlib import Path

import numpy as np

from nefil.errors import InputError

_MICROMETRES = {"um": 1.0, "mm": 1e3, "m": 1e6}
_SITE_RADIUS_UM = 5.0


def read_probe(path: Path, channels: int) -> np.ndarray:
    """Each channel's place in µm, channels × 2. Without wiring, contact k is channel k."""
    import probeinterface

    if not path.is_file():
        raise InputError(f"there is no file {path}. Give a probeinterface .json file.")
    try:
        probes = probeinterface.read_probeinterface(path).probes
        places_um = np.vstack([p.contact_positions * _MICROMETRES[p.si_units] for p in probes])
        wirings = [probe.device_channel_indices for probe in probes]
    except Exception as error:  # The library lets through whatever a wrong file provokes.
        raise InputError(f"{path} is not a probeinterface .json file: {error!r}.") from None
    if places_um.shape[1] != 2 or not np.isfinite(places_um).all():
        raise InputError(f"{path} must give every contact two finite coordinates.")
    unwired = any(each is None for each in wirings)
    wiring = np.arange(len(places_um)) if unwired else np.concatenate(wirings)
    places_um, wiring = places_um[wiring >= 0], wiring[wiring >= 0]
    if sorted(wiring) != list(range(channels)):
        raise InputError(
            f"{path} wires {len(wiring)} contacts, and the scenario has {channels} channels. "
            f"Each of the channels 0 to {channels - 1} needs exactly one contact."
        )
    if len(np.unique(places_um, axis=0)) < channels:
        raise InputError(f"{path} has two contacts in one place.")
    return places_um[np.argsort(wiring)]


def write_probe(path: Path, positions_um: np.ndarray) -> None:
    import probeinterface

    probe = probeinterface.Probe(ndim=2, si_units="um")
    probe.set_contacts(positions_um, shapes="circle", shape_params={"radius": _SITE_RADIUS_UM})
    probe.set_device_channel_indices(np.arange(len(positions_um)))
    probeinterface.write_probeinterface(path, probe)
