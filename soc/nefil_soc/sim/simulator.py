"""A built simulation, loaded into this process."""

import ctypes
import os
from pathlib import Path

import numpy as np

from nefil_soc.sim.library import load_library

_POINTER, _SIZE, _TEXT = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_char_p
_CALLS = {
    "sim_open": (_POINTER, [_TEXT]),
    "sim_close": (None, [_POINTER]),
    "sim_run": (ctypes.c_int, [_POINTER, ctypes.c_uint64, _SIZE]),
    "sim_drive": (None, [_POINTER, _POINTER, _POINTER, _SIZE]),
    "sim_clocks": (ctypes.c_uint64, [_POINTER]),
    "sim_unsent": (_SIZE, [_POINTER]),
    "sim_send": (None, [_POINTER, _TEXT, _SIZE]),
    "sim_receive": (_SIZE, [_POINTER, _POINTER, _POINTER, _SIZE, _SIZE]),
    "sim_type": (None, [_POINTER, _TEXT, _SIZE]),
    "sim_printed": (_SIZE, [_POINTER, _TEXT, _SIZE]),
    "sim_trigger": (None, [_POINTER, ctypes.c_int]),
    "sim_stall": (None, [_POINTER, ctypes.c_uint32, ctypes.c_uint32]),
    "sim_log_pins": (ctypes.c_int, [_POINTER, _TEXT]),
}


class Simulator:
    """Time passes only within ``run``, which lets other Python threads go on."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._library = load_library(folder, _CALLS, "the simulation")
        self._open = self._library.sim_open(os.fsencode(folder))

    @property
    def _handle(self) -> int:
        if not self._open:
            raise ValueError("the simulation is closed")
        return self._open

    @property
    def clocks(self) -> int:
        return self._library.sim_clocks(self._handle)

    @property
    def unsent(self) -> int:
        """Packets that the SoC has yet to take."""
        return self._library.sim_unsent(self._handle)

    def run(self, most_clocks: int, most_packets: int) -> bool:
        """Returns False once nothing more will happen unless something is sent."""
        return bool(self._library.sim_run(self._handle, most_clocks, most_packets))

    def drive(self, inputs: np.ndarray) -> np.ndarray:
        """Runs a clock for each of ``inputs``, and returns the chip's pins after it. Both hold
        their pins side by side from bit 0, in the order in which the chip names them."""
        levels, pins = np.ascontiguousarray(inputs, np.uint32), np.empty(len(inputs), np.uint64)
        self._library.sim_drive(self._handle, levels.ctypes.data, pins.ctypes.data, len(pins))
        return pins

    def send(self, packet: bytes) -> None:
        self._library.sim_send(self._handle, packet, len(packet))

    def receive(self, rows: np.ndarray, sizes: np.ndarray) -> int:
        """Moves waiting packets into ``rows``, and their bytes into uint32 ``sizes``."""
        return self._library.sim_receive(
            self._handle, rows.ctypes.data, sizes.ctypes.data, rows.strides[0], len(rows)
        )

    def type(self, text: bytes) -> None:
        self._library.sim_type(self._handle, text, len(text))

    def printed(self) -> bytes:
        """What the console has said since the last call."""
        buffer, text = ctypes.create_string_buffer(4096), b""
        while count := self._library.sim_printed(self._handle, buffer, len(buffer)):
            text += buffer.raw[:count]
        return text

    def set_trigger(self, high: bool) -> None:
        self._library.sim_trigger(self._handle, high)

    def stall(self, seed: int, longest_clocks: int) -> None:
        """From now on the link stalls at random, both ways."""
        self._library.sim_stall(self._handle, seed, longest_clocks)

    def log_pins(self, path: Path) -> None:
        if not self._library.sim_log_pins(self._handle, os.fsencode(path)):
            raise OSError(f"cannot write {path}")

    def close(self) -> None:
        if self._open:
            self._library.sim_close(self._open)
            self._open = None
