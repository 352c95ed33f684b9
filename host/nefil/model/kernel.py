"""How the model's loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from nefil.chip import Registers
from nefil.model.kernel_cache import keep_compiled

i32: Any = np.int32
u32: Any = np.uint32
i64: Any = np.int64
"""Numba widens every integer result to 64 bits. Casting it back keeps the vector lanes narrow."""


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    keep_compiled(compiled, function)
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of kernels, which LLVM copies into each so that its values stay in registers."""
    # Without Numba's runtime it cannot make arrays, and spends nothing on counting references.
    options: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=True, error_model="numpy", **options)(function)


def scalar(registers: Registers, name: str) -> int:
    return int(registers[name][0]) if name in registers else 0


def column(registers: Registers, name: str, channels: range) -> np.ndarray:
    """A per-channel register's elements for ``channels``, as 32-bit patterns."""
    if name not in registers:
        return np.zeros(len(channels), i32)
    return registers[name][channels.start : channels.stop].astype(i32)


def table(registers: Registers, name: str, count: int) -> np.ndarray:
    """A table's first ``count`` elements."""
    values = np.zeros(count, i64)
    given = registers.get(name, values)[:count]
    values[: len(given)] = given
    return values
