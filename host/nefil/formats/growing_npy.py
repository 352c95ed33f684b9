"""A one-dimensional .npy file that is valid at every moment while it grows.

Values are appended first and published after, so the header never promises more than there is.
"""

from pathlib import Path

import numpy as np
from numpy.lib.format import magic

# The Open Ephys File Reader assumes this size. It also leaves room for any length.
_HEADER_BYTES = 128


def header(dtype: str, length: int) -> bytes:
    fields = {"descr": dtype, "fortran_order": False, "shape": (length,)}
    text_bytes = _HEADER_BYTES - len(magic(1, 0)) - 2
    text = repr(fields).ljust(text_bytes - 1) + "\n"
    return magic(1, 0) + text_bytes.to_bytes(2, "little") + text.encode("ascii")


def publish(path: Path, dtype: str) -> None:
    """Makes the header count every value in the file."""
    length = (path.stat().st_size - _HEADER_BYTES) // np.dtype(dtype).itemsize
    with path.open("r+b") as file:
        file.write(header(dtype, length))
