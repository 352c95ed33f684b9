"""Runs the exported Verilog, to hold it to the model and to record every port."""

import contextlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nefil.errors import CheckError
from nefil.export.modules import Exported, Ports
from nefil.export.script import Script
from nefil.export.verilog.module import TIMESCALE, vector
from nefil_gateware.ports import Beats, Input, Output, When
from nefil_soc.sim.plug import Plug, build_plug, translate

Levels = Mapping[str, np.ndarray]
"""For each port, uint64 as it stood before each rising edge from power-up on."""
_SLACK_CLOCKS = 1024
"""For the pipelines to fill or to drain."""


@dataclass(frozen=True)
class Recorded:
    chip: Levels
    back_end: Levels


def clock_budget(script: Script, frames: int) -> int:
    """Enough for so many frames after the bring-up, with a stop at each of the script's writes."""
    spec = script.spec
    frames += spec.design.bring_up_frames
    writes = [write for write in script.writes if write.frame <= frames]
    stops = len({write.frame for write in writes}) + 2
    waiting = sum(write.clocks + 16 for write in writes) + stops * _SLACK_CLOCKS
    return 2 * (frames + 2) * spec.clocks_per_frame(spec.channels) + waiting


def tied_off(ports: Ports) -> dict[str, str]:
    """The chip's inputs, where nothing outside drives it."""
    levels = {
        p.name: f"{len(p.signal)}'d{p.signal.reset.value}" for p in ports if isinstance(p, Input)
    }
    return levels | {"clk": "clk", "run": "1'd1"}


def _probe(chip: Exported, taps: Mapping[str, tuple[str, int]]) -> str:
    ports = "".join(f", output wire {vector(bits)}{name}" for name, (_, bits) in taps.items())
    joints = ", ".join(f".{name}({level})" for name, level in tied_off(chip.ports).items())
    lines = [f"assign {name} = chip.{path};" for name, (path, _) in taps.items()]
    head = [TIMESCALE, f"module probe(input wire clk{ports});", f"{chip.name} chip({joints});"]
    return "\n".join([*head, *lines, "endmodule\n"])


def record(script: Script, chip: Exported, back_end: Exported | None) -> Recorded:
    inner = back_end.ports[1:] if back_end else ()
    taps = {f"chip_{p.name}": (p.name, len(p.signal)) for p in chip.ports[1:]}
    taps |= {f"inner_{p.name}": (f"back_end.{p.name}", len(p.signal)) for p in inner}
    files = {"probe.v": _probe(chip, taps), **chip.files, **(back_end.files if back_end else {})}
    with tempfile.TemporaryDirectory(prefix="nefil-export-") as name, contextlib.chdir(name):
        for file, text in files.items():
            Path(file).write_text(text, encoding="utf-8")
        found = translate(Path(name), [file for file in files if file.endswith(".v")], "probe")
        folder = build_plug(Path(name), found, [], list(taps), optimised=False)
        with contextlib.closing(Plug(folder)) as plug:
            rows = plug.run([], len(taps), clock_budget(script, len(script.words)))
    columns = dict(zip(taps, rows.T, strict=True))
    end = _checked({p.name: columns[f"chip_{p.name}"] for p in chip.ports[1:]}, script)
    return Recorded(
        {p.name: columns[f"chip_{p.name}"][:end] for p in chip.ports[1:]},
        {p.name: columns[f"inner_{p.name}"][:end] for p in inner},
    )


def _checked(levels: Levels, script: Script) -> int | None:
    """Returns the clocks until the last of the model's words."""
    wanted, first_frame = script.words.ravel(), script.spec.design.bring_up_frames
    if not wanted.size:
        return None
    clocks = np.flatnonzero(levels["words_valid"])
    opens = (levels["words_first"][clocks] == 1) & (levels["words_frame"][clocks] == first_frame)
    clocks = clocks[opens.argmax() :][: wanted.size] if opens.any() else clocks[:0]
    differs = np.append(levels["words_data"][clocks] != wanted[: len(clocks)], True)
    if (place := int(differs.argmax())) < wanted.size:
        frame, word = divmod(place, script.words.shape[1])
        raise CheckError(
            f"the exported chip departs from the model in frame {first_frame + frame}, at word "
            f"{word}. Its driver's twin may leave out a write that driver.c makes."
        )
    return int(clocks[-1]) + 1


def counts(port: Output, levels: Levels, strobes: set[str]) -> np.ndarray:
    """The clocks on which a test bench should look at this output."""
    running = levels["rst"] == 0
    if isinstance(when := port.when, Beats):
        return running & (np.pad(levels[when.strobe], (when.lag, 0))[: len(running)] == 1)
    if when is When.AT_REST:
        return np.arange(len(running)) == len(running) - 1
    return running & (when is When.ALWAYS or port.name in strobes)


def vector_lines(ports: Ports, levels: Levels) -> str:
    """A line a clock: each port in hexadecimal, then a bit for each output that counts."""
    outputs = [port for port in ports if isinstance(port, Output)]
    strobes = {port.when.strobe for port in outputs if isinstance(port.when, Beats)}
    cares = sum(counts(p, levels, strobes).astype(object) << n for n, p in enumerate(outputs))
    columns = [*(levels[port.name].tolist() for port in ports[1:]), np.asarray(cares).tolist()]
    widths = [*(len(port.signal) for port in ports[1:]), len(outputs)]
    layout = "_".join(f"{{:0{-(-bits // 4)}x}}" for bits in widths) + "\n"
    head = f"// {' '.join(port.name for port in ports[1:])} counted\n"
    return head + "".join(layout.format(*row) for row in zip(*columns, strict=True))
