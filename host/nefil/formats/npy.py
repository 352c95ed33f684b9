"""A NumPy array of one or two dimensions."""

import math
from pathlib import Path

from nefil.errors import InputError
from nefil.formats.layouts import Interleaved, Layout, Planar
from nefil.formats.npy_header import NpyHeader, read_npy_header
from nefil.formats.options import CHANNELS, RATE, Options
from nefil.formats.plausible import refuse_unsigned, refuse_volts, refuse_wrapped
from nefil.formats.source import Source

_MOST_CHANNELS = 4096


def claims(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() == ".npy"


def open_npy(path: Path, options: Options) -> Source:
    header = read_npy_header(path)
    _check_array(path, header)
    if options.rate_hz is None:
        raise InputError(f"{path}: a .npy file does not state its sample rate. Give {RATE}.")
    layout = _layout(path, header, options.channels)
    source = Source(path, "NumPy", layout, options.rate_hz, options.scale_uv or 1.0)
    if options.scale_uv is None and header.dtype.kind == "f":
        refuse_volts(source)
    if header.dtype.itemsize > 2:
        refuse_unsigned(source)
    else:
        refuse_wrapped(source)
    return source


def _check_array(path: Path, header: NpyHeader) -> None:
    if header.dtype.kind == "u":
        raise InputError(
            f"{path}: the samples are unsigned ({header.dtype.name}), and the file does not say "
            "which code is 0 V. Subtract that code and save signed integers or floats."
        )
    if header.dtype.kind not in "if":
        what = "pickled Python objects" if header.dtype.hasobject else f"{header.dtype} values"
        raise InputError(f"{path}: the array holds {what}. Save signed integers or floats.")
    if len(header.shape) not in (1, 2):
        raise InputError(
            f"{path}: the array has {len(header.shape)} dimensions, shape {header.shape}. "
            "Save one channel's samples, or samples × channels."
        )
    if min(header.shape) < 1:
        raise InputError(f"{path}: the recording holds no samples.")
    needed_bytes = header.size_bytes + math.prod(header.shape) * header.dtype.itemsize
    if (size_bytes := path.stat().st_size) < needed_bytes:
        raise InputError(
            f"{path}: the file is cut off: it has {size_bytes} of {needed_bytes} bytes. "
            "Save or copy it again."
        )


def _layout(path: Path, header: NpyHeader, channels: int | None) -> Layout:
    rows, columns = (*header.shape, 1)[:2]
    if channels is not None and channels not in (rows, columns):
        raise InputError(
            f"{path}: the array has shape {header.shape}, but {CHANNELS} is {channels}. "
            "Give the length of the channel axis, or leave the option out."
        )
    if channels is None and 1 < rows <= columns <= min(8 * rows, _MOST_CHANNELS):
        raise InputError(
            f"{path}: either axis of shape {header.shape} could be the channels. Give {CHANNELS}."
        )
    channels_first = len(header.shape) == 2 and columns != (channels or min(rows, columns))
    samples, channels = (columns, rows) if channels_first else (rows, columns)
    if channels_first == header.fortran_order:
        return Interleaved(path, header.dtype, samples, channels, header.size_bytes)
    return Planar.in_one_file(path, header.dtype, samples, channels, header.size_bytes)
