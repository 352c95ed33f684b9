"""A simulated SoC whose back-end is a plug. One build of it serves every design that is tried."""

import ctypes
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nefil_soc.sim.plug import Plug
from nefil_soc.sim.simulator import Simulator

if TYPE_CHECKING:
    from nefil_gateware.ports import BackEndPorts

SPARE_COLUMNS = 2
"""The ports cross as rows of uint64. Spares keep a row wide enough to be an array in C++."""
_NONE = 2**64 - 1
_ROWS = 512
_POINTER, _SIZE = ctypes.c_void_p, ctypes.c_size_t


class Findings(NamedTuple):
    """As ``socket.cpp`` has them. A port is a number among the outputs."""

    port: int | None
    """The first to depart from the reference."""
    clock: int
    frames_started: int
    beat: int
    has_mine: int
    mine: int
    has_reference: int
    reference: int
    silent_port: int | None
    """The reference has long given beats here, and the plug none."""
    stalled_frame: int | None
    """The chip has long been neither at rest nor getting anywhere."""
    answers: int
    """Beats that the plug has given on strobes of its own."""


class Trace(NamedTuple):
    """Each is clocks × ports. The first input is ``rst``."""

    clocks: np.ndarray
    inputs: np.ndarray
    reference: np.ndarray
    mine: np.ndarray


def _rules(ports: "BackEndPorts") -> Sequence[tuple[int, int, int]]:
    from nefil_gateware.ports import When

    codes = {When.NEVER: 0, When.ALWAYS: 1, When.AT_REST: 2}
    strobes = {port.name: (3, n) for n, port in enumerate(ports.inputs, 1)}
    strobes |= {port.name: (4, n) for n, port in enumerate(ports.outputs)}
    return [
        (codes[when], 0, 0) if isinstance(when, When) else (*strobes[when.strobe], when.lag)
        for when in (port.when for port in ports.outputs)
    ]


class SocketSimulator(Simulator):
    """It takes over ``plug``, whose inputs are ``rst`` and then those of ``ports``."""

    def __init__(self, folder: Path, plug: Plug, ports: "BackEndPorts", patience: int) -> None:
        super().__init__(folder)
        self.plug, self._sizes = plug, (1 + len(ports.inputs), len(ports.outputs))
        library = self._library
        library.socket_join.argtypes = [*[_POINTER] * 4, _SIZE, ctypes.c_uint64]
        library.socket_finish.argtypes = library.socket_findings.argtypes = [_POINTER]
        library.socket_findings.restype = ctypes.POINTER(ctypes.c_uint64 * len(Findings._fields))
        library.socket_rows.argtypes, library.socket_rows.restype = (
            [_POINTER, _POINTER, _SIZE],
            _SIZE,
        )
        rules = np.array(_rules(ports), np.int32)
        library.socket_join(
            self._handle, plug.handle, plug.step, rules.ctypes.data, len(rules), patience
        )

    def findings(self) -> Findings:
        found = Findings(*self._library.socket_findings(self._handle).contents)
        unset = ("port", "silent_port", "stalled_frame")
        nones: dict = dict.fromkeys(n for n in unset if getattr(found, n) == _NONE)
        return found._replace(**nones)

    def finish(self) -> None:
        """Gives the plug time for whatever it still owes."""
        self._library.socket_finish(self._handle)

    def trace(self) -> Trace:
        """The clocks round the departure, or else the last in which the chip worked."""
        inputs, outputs = self._sizes
        widths = np.cumsum([1, inputs + SPARE_COLUMNS, *[outputs + SPARE_COLUMNS] * 2])
        rows = np.zeros((_ROWS, widths[-1]), np.uint64)
        rows = rows[: self._library.socket_rows(self._handle, rows.ctypes.data, _ROWS)]
        clocks, *parts = np.split(rows, widths[:-1], axis=1)
        return Trace(clocks[:, 0], *(part[:, :-SPARE_COLUMNS] for part in parts))

    def close(self) -> None:
        if self._open:
            super().close()
            self.plug.close()
