"""Many datagrams in one system call, where the system has one for it."""

import contextlib
import ctypes
import errno
import os
import socket
import sys

import numpy as np

from nefil.link.packets import Batch


class _Vector(ctypes.Structure):
    _fields_ = (("base", ctypes.c_void_p), ("size", ctypes.c_size_t))


class _Header(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_void_p),
        ("name_size", ctypes.c_uint32),
        ("vectors", ctypes.c_void_p),
        ("vector_count", ctypes.c_size_t),
        ("control", ctypes.c_void_p),
        ("control_size", ctypes.c_size_t),
        ("flags", ctypes.c_int),
    )


class _Message(ctypes.Structure):
    _fields_ = (("header", _Header), ("size", ctypes.c_uint))


class BatchReader:
    """Reads a non-blocking socket into one batch."""

    def __init__(self, connection: socket.socket, batch: Batch) -> None:
        self.batch, self._socket = batch, connection
        count, row_bytes = len(batch.rows), batch.rows.strides[0]
        self._vectors, self._messages = (_Vector * count)(), (_Message * count)()
        for row, (vector, message) in enumerate(zip(self._vectors, self._messages, strict=True)):
            vector.base, vector.size = batch.rows.ctypes.data + row * row_bytes, row_bytes
            message.header.vectors, message.header.vector_count = ctypes.addressof(vector), 1
        layout = (_Message.size.offset, (ctypes.sizeof(_Message),))
        self._sizes = np.ndarray(count, np.uint32, memoryview(self._messages), *layout)
        self._libc = ctypes.CDLL(None, use_errno=True) if sys.platform == "linux" else None

    def read(self) -> int:
        if not self._libc:
            return self._read_singly()
        count = self._libc.recvmmsg(
            self._socket.fileno(), self._messages, len(self._messages), 0, None
        )
        if count < 0 and (code := ctypes.get_errno()) not in (errno.EAGAIN, errno.EINTR):
            raise OSError(code, os.strerror(code))
        count = max(count, 0)
        self.batch.sizes[:count] = self._sizes[:count]
        return count

    def _read_singly(self) -> int:
        count = 0
        with contextlib.suppress(BlockingIOError):
            for row in self.batch.rows:
                self.batch.sizes[count] = self._socket.recv_into(row.data.cast("B"))
                count += 1
        return count
