"""A one-dimensional .npy file that is valid at every moment while it grows."""

from typing import BinaryIO

import numpy as np
from numpy.lib.format import magic
from numpy.typing import ArrayLike

# The Open Ephys File Reader assumes this size. It also leaves room for any length.
_HEADER_BYTES = 128


class GrowingNpy:
    """Writes to an empty file, which the caller closes."""

    def __init__(self, file: BinaryIO, dtype: str) -> None:
        self._file = file
        self._dtype = np.dtype(dtype)
        self.length = 0
        self._write_header()

    def extend(self, values: ArrayLike) -> None:
        array = np.ascontiguousarray(values, self._dtype)
        # The values go first, so the header never promises more than the file holds.
        self._file.seek(_HEADER_BYTES + self.length * self._dtype.itemsize)
        self._file.write(array.data)
        self._file.flush()
        self.length += array.size
        self._write_header()

    def _write_header(self) -> None:
        fields = {"descr": self._dtype.str, "fortran_order": False, "shape": (self.length,)}
        text_bytes = _HEADER_BYTES - len(magic(1, 0)) - 2
        text = repr(fields).ljust(text_bytes - 1) + "\n"
        self._file.seek(0)
        self._file.write(magic(1, 0) + text_bytes.to_bytes(2, "little") + text.encode("ascii"))
        self._file.flush()
