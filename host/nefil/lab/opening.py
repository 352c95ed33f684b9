"""Opens a path with one of SpikeInterface's readers, and picks the stream that is meant."""

import json
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from spikeinterface.core import BaseRecording, load
from spikeinterface.core.base import BaseExtractor
from spikeinterface.extractors import recording_extractor_full_dict as READERS

from nefil.errors import DeviceError, InputError, NefilError
from nefil.formats.text import read_text

CHOOSE = 'Open one in SpikeInterface, call its dump_to_json("chosen.json"), and give that file.'
_MOST_BYTES = 64 << 20
_TRUSTED = ("spikeinterface.", "nefil.lab.")


def open_with(reader: str, path: Path) -> BaseRecording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They speak of arguments that our user cannot give.
            return _OWN_WAYS[reader](path) if reader in _OWN_WAYS else _plain(reader, path)
    except NefilError:
        raise
    except ModuleNotFoundError as error:
        raise DeviceError(
            f"reading {path} needs {error.name}. Install with: pip install {error.name}"
        ) from None
    except Exception as error:  # The readers let through whatever a wrong file provokes.
        cause = f"{type(error).__name__}: {' '.join(str(error).split()).rstrip('.')}"
        raise InputError(f"{path}: SpikeInterface's {reader} reader failed: {cause}.") from None


def _only(path: Path, streams: Sequence[str], advice: str = CHOOSE) -> str:
    if not streams:
        raise InputError(f"{path}: it holds no electrodes' signal.")
    if len(streams) > 1:
        raise InputError(f"{path}: it has {len(streams)} streams: {', '.join(streams)}. {advice}")
    return streams[0]


def _plain(reader: str, path: Path) -> BaseRecording:
    opener = READERS[reader]
    if hasattr(opener, "NeoRawIOClass"):
        _only(path, opener.get_streams(str(path))[0])
    return opener(str(path))


def _nwb(path: Path) -> BaseRecording:
    series = READERS["nwb"].fetch_available_electrical_series_paths(path)
    acquired = [each for each in series if each.startswith("acquisition/")]
    chosen = _only(
        path, [each for each in acquired if each.endswith("/signal")] or acquired or series
    )
    return READERS["nwb"](path, electrical_series_path=chosen, load_time_vector=True)


def _edf(path: Path) -> BaseRecording:
    recording = _plain("edf", path)
    # Neo divides by one step too many. The format maps the two digital ends to the physical ones.
    low, high, least, most = (
        np.array([header[key] for header in recording.neo_reader.signal_headers], float)
        for key in ("digital_min", "digital_max", "physical_min", "physical_max")
    )
    gains = (most - least) / (high - low)
    sign = -1 if recording.inverted_gain else 1
    recording.set_property("gain_to_physical_unit", sign * gains)
    recording.set_property("offset_to_physical_unit", least - low * gains)
    recording.delete_property("gain_to_uV")
    return recording


def _spikeglx(path: Path) -> BaseRecording:
    """A file names its stream and its trigger. A folder means its one action-potential band."""
    folder = path if path.is_dir() else path.parent
    streams = [each for each in READERS["spikeglx"].get_streams(folder)[0] if "SYNC" not in each]
    if path.is_dir():
        wanted = [each for each in streams if each.endswith(".ap")]
    else:
        wanted = [each for each in streams if each in path.name.replace(".imec.", ".imec0.")]
    stream = _only(path, wanted or streams, "Give the .bin file of one.")
    recording = READERS["spikeglx"](folder, stream_name=stream)
    for (segment, name), info in recording.neo_reader.signals_info_dict.items():
        if name == stream and Path(info["meta_file"]) == path.with_suffix(".meta"):
            return recording.select_segments(segment)
    return recording


def _blackrock(path: Path) -> BaseRecording:
    return READERS["blackrock"](path, stream_id=path.suffix[-1])


def _must_name_only_extractors(path: Path, table: dict[str, Any]) -> dict[str, Any]:
    """Loading calls whatever a "class" names, so a data file could otherwise run any program."""
    if "class" in table:
        module, _, name = str(table["class"]).rpartition(".")
        found = getattr(import_module(module), name, None) if module.startswith(_TRUSTED) else None
        if not (isinstance(found, type) and issubclass(found, BaseExtractor)):
            raise InputError(f"{path}: {table['class']!r} is not one of SpikeInterface's classes.")
    return table


def _dump(path: Path) -> BaseRecording:
    text = read_text(path, _MOST_BYTES)
    tables = json.loads(text, object_hook=lambda table: _must_name_only_extractors(path, table))
    is_dump = isinstance(tables, dict) and {"class", "kwargs"} <= tables.keys()
    loaded = load(tables, base_folder=path.parent) if is_dump else None
    if not isinstance(loaded, BaseRecording):
        raise InputError(f"{path}: not a recording that SpikeInterface's dump_to_json wrote.")
    return loaded


_OWN_WAYS: dict[str, Callable[[Path], BaseRecording]] = {
    "nwb": _nwb,
    "edf": _edf,
    "spikeglx": _spikeglx,
    "blackrock": _blackrock,
    "dump": _dump,
}
