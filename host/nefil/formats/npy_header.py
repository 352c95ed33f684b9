"""The header of a NumPy .npy file, read without loading or mapping the array."""

import warnings
from pathlib import Path
from tokenize import TokenError
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy

from nefil.errors import InputError


class NpyHeader(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype
    size_bytes: int


def read_npy_header(path: Path) -> NpyHeader:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            major, _ = npy.read_magic(file)
            read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
            shape, fortran_order, dtype = read(file)
        except (ValueError, TypeError, SyntaxError, TokenError):
            raise InputError(
                f"{path}: not a NumPy .npy file, or its header is damaged. "
                "Save one array with numpy.save."
            ) from None
        return NpyHeader(shape, fortran_order, dtype, file.tell())
