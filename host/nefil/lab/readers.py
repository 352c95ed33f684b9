"""Which of SpikeInterface's readers a path calls for. Asking that imports nothing heavy."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nefil.formats.options import Options
    from nefil.formats.source import Source

DESCRIPTION = "what SpikeInterface reads (SpikeGLX, .nwb, .edf, its own .json and more)"

_BY_ENDING = {
    ".nwb": "nwb",
    ".nwb.zarr": "nwb",
    ".edf": "edf",
    ".meta": "spikeglx",
    ".xdat.json": "neuronexus",
    ".json": "dump",
    ".zarr": "zarr",
    ".abf": "axon",
    ".brw": "biocam",
    ".nex": "neuroexplorer",
    ".nix": "nix",
    ".plx": "plexon",
    ".rec": "spikegadgets",
    ".smr": "spike2",
    ".smrx": "ced",
    ".xml": "neuroscope",
    **{f".ns{number}": "blackrock" for number in range(1, 7)},
}
_BY_CONTENT = {
    "binary.json": "binaryfolder",
    "raw.mda": "mda",
    "*.cbin": "compressedbinaryibl",
    "*.meta": "spikeglx",
    "*_imec*/*.meta": "spikeglx",
    "*.ncs": "neuralynx",
    "*.continuous": "openephyslegacy",
    "*.mpx": "alphaomega",
    "*.tsq": "tdt",
}
_SPIKEGLX_DATA = re.compile(r".*\.(ap|lf|nidq|obx)\.bin")


def reader_of(path: Path) -> str | None:
    """Its name in SpikeInterface's ``recording_extractor_full_dict``, or ``dump``."""
    name = path.name.lower()
    if _SPIKEGLX_DATA.fullmatch(name) and path.with_suffix(".meta").is_file():
        return "spikeglx"
    for ending, reader in _BY_ENDING.items():
        if name.endswith(ending) and (path.is_file() or reader in ("nwb", "zarr")):
            return reader
    patterns = _BY_CONTENT.items() if path.is_dir() else ()
    return next((reader for pattern, reader in patterns if any(path.glob(pattern))), None)


def claims(path: Path) -> bool:
    return reader_of(path) is not None


def open_recording(path: Path, options: "Options") -> "Source":
    from nefil.formats.raw import open_raw
    from nefil.lab.extras import need

    if path.suffix.lower() == ".bin" and options.rate_hz and options.channels:
        return open_raw(path, options)  # Described in full, it is taken as the user says.
    reader = reader_of(path)
    assert reader
    further = {"nwb": ["h5py"], "edf": ["pyedflib"]}.get(reader, [])
    need("spikeinterface", f"reading {path}", "spikeinterface", *further)

    from nefil.lab.opening import open_with
    from nefil.lab.source import source_from

    return source_from(open_with(reader, path), path, options)
