"""Names for signals: their submodule's, then the one that the gateware's source gives them."""

import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from litex.gen.fhdl.verilog import _ieee_1800_2017_verilog_reserved_keywords
from migen import Module, Signal
from migen.fhdl import tracer
from migen.fhdl.specials import _MemoryPort
from migen.fhdl.tools import list_special_ios, list_targets

from nefil_gateware.dsp import pipeline

_KEYWORDS = {word.strip() for word in _ieee_1800_2017_verilog_reserved_keywords}
_NOT_NAMES = ("each", "self")


def _label(name: str, value: Any, depth: int = 0) -> None:
    if isinstance(value, pipeline.At):
        value = value.signal
    if isinstance(value, Signal):
        vars(value).setdefault("label", name.lstrip("_"))
    elif isinstance(value, list | tuple) and depth < 2:
        for number, each in enumerate(value):
            _label(f"{name}{number}", each, depth + 1)


def _read_variables(frame: FrameType) -> None:
    code, variables = frame.f_code, frame.f_locals
    if code is pipeline.Pipeline.at.__code__:
        for clocks, tap in variables["taps"].items():
            if clocks:
                tap.origin = (variables["value"].signal, f"d{clocks}")
        return
    if code is pipeline.Pipeline._lengthened.__code__:
        variables["word"].origin = (variables["end"], "line")
    if code.co_filename == pipeline.__file__ or code.co_name.startswith("<"):
        return
    given = (*code.co_varnames[: code.co_argcount], *_NOT_NAMES)
    own = vars(variables["self"]) if code.co_name == "__init__" else {}
    for name, value in (*own.items(), *variables.items()):
        if name not in given:
            _label(name, value)


@contextmanager
def labelling() -> Iterator[None]:
    """Labels each signal that is made meanwhile with the innermost variable that came to hold it.

    Migen's own tracer is slow, and finds a name only in a plain ``name = Signal()``.
    """
    depths: dict[FrameType, int] = {}
    outermost = sys._getframe(2)

    def trace_back(name: str | None = None) -> list[tuple[str, int]]:
        unseen, frame = [], sys._getframe(2)
        while frame is not outermost and frame not in depths and frame.f_back:
            unseen.append(frame)
            frame = frame.f_back
        depths.update((each, n) for n, each in enumerate(unseen[::-1], depths.get(frame, 0) + 1))
        return [(name or "node", 0)]

    stock, tracer.trace_back = tracer.trace_back, trace_back
    try:
        yield
    finally:
        tracer.trace_back = stock
    for frame in sorted(depths, key=depths.__getitem__, reverse=True):
        if not frame.f_globals["__name__"].startswith(("migen", "nefil.")):
            _read_variables(frame)


def owners(module: Module, path: str = "") -> dict[Any, str]:
    """For each signal and special, the path of the submodule that drives it. Call it before the
    module is flattened."""
    found: dict[Any, str] = {}
    seen: Counter[str] = Counter()
    kinds = [name or type(child).__name__.lower().lstrip("_") for name, child in module._submodules]
    for kind, (_, child) in zip(kinds, module._submodules, strict=True):
        name = f"{kind}{seen[kind]}" if kinds.count(kind) > 1 else kind
        seen[kind] += 1
        found |= owners(child, f"{path}_{name}".lstrip("_"))
    fragment = module._fragment
    driven = list_targets(fragment) | list_special_ios(fragment, False, True, False)
    return found | dict.fromkeys([*driven, *fragment.specials], path)


class Names:
    def __init__(self, fixed: Iterable[tuple[str, Any]], paths: dict[Any, str]) -> None:
        self._names = {each: name for name, each in fixed}
        self._paths, self._taken = paths, {*self._names.values(), *_KEYWORDS}

    def new(self, wanted: str) -> str:
        stem = re.sub(r"\W", "_", wanted, flags=re.ASCII)
        name, number = stem, 0
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name

    def give(self, each: Any, wanted: str) -> None:
        if each not in self._names:
            self._names[each] = self.new(wanted)

    def give_port(self, port: _MemoryPort, memory: Any) -> None:
        side = "read" if port.we is None else "write"
        for key, word in {"adr": "address", "dat_r": "data", "dat_w": "data"}.items():
            if isinstance(signal := getattr(port, key), Signal) and (key, side) != (
                "dat_r",
                "write",
            ):
                self.give(signal, f"{self[memory]}_{side}_{word}")
        for signal in (each for each in (port.we, port.re) if isinstance(each, Signal)):
            self.give(signal, f"{self[memory]}_{side}")

    def __getitem__(self, each: Any) -> str:
        if each in self._names:
            return self._names[each]
        path, label = self._paths.get(each, ""), vars(each).get("label")
        if not label and "origin" in vars(each):
            self.give(each, f"{self[each.origin[0]]}_{each.origin[1]}")
        else:
            leaf = label or each.name_override or each.backtrace[-1][0]
            self.give(each, f"{path}_{'memory' if leaf == path else leaf}".lstrip("_"))
        return self._names[each]
