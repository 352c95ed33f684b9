"""Synthesis, then one route after another until every clock is met."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nefil_boards.board import Job, RefusedError
from nefil_boards.flow.delays import Delays
from nefil_boards.flow.family import TOP, Family
from nefil_boards.flow.pin_timing import PinClock, net_names, pad_cell, pad_to_pad_s
from nefil_boards.flow.tools import YOSYS
from nefil_soc.boundary import EMULATOR, SYSTEM
from nefil_soc.errors import BuildError

ETHERNET = "eth"
_HOPELESS = 0.7
"""Seeds move a clock by a tenth or so. Below this share of its target, no other is tried."""
_DECORATION = re.compile(r"^\$glbnet\$|\$TRELLIS_IO_(IN|OUT)$")
_ROUTED = f"{TOP}.routed"
_GUIDED = f"{TOP}.guided.json"
_DELAYS = f"{TOP}.sdf"
_SETUP_S = 1e-9
"""Allowed for set-up and skew, on a path that nextpnr does not time."""
_PULL = 0.2
"""Twice nextpnr's default, which halves the placer's rounds."""
_THREADED = ("--parallel-refine", "--threads", 2)
"""PyPI's nextpnr has no threads. Their number is fixed, since the placement depends on it."""


@dataclass(frozen=True)
class Route:
    seed: int
    clocks: dict[str, dict[str, float]]
    resources: dict[str, dict[str, int]]
    paths: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def margin(self) -> float:
        """1 or more where every clock and path is met."""
        clocks = [clock["achieved_hz"] / clock["required_hz"] for clock in self.clocks.values()]
        return min(clocks + [path["limit_s"] / path["delay_s"] for path in self.paths.values()])


def _is_timed_for(figures: Mapping[str, float], hz: float) -> bool:
    return math.isclose(figures["constraint"] * 1e6, hz, rel_tol=1e-3)


def read_clocks(
    timed: Mapping[str, Mapping[str, float]],
    required_hz: Mapping[str, float],
    from_pins: Mapping[str, str] | None = None,
) -> dict[str, dict[str, float]]:
    """Judges nextpnr's ``fmax`` table. It passes a clock that it has no constraint for.

    ``from_pins`` has the clock that each net from the header carries.
    """
    achieved_hz: dict[str, float] = {}
    for net, figures in timed.items():
        name = ETHERNET if re.search(r"(?<![a-z])eth", net) and ETHERNET in required_hz else SYSTEM
        if name == SYSTEM and _is_timed_for(figures, required_hz.get(EMULATOR, 0)):
            name = EMULATOR
        if outer := (from_pins or {}).get(_DECORATION.sub("", net)):
            name = outer
        elif not _is_timed_for(figures, required_hz[name]):
            raise BuildError(
                f"nextpnr timed the clock {net} for {figures['constraint']:g} MHz, "
                f"but it runs at {required_hz[name] / 1e6:g} MHz."
            )
        achieved_hz[name] = min(figures["achieved"] * 1e6, achieved_hz.get(name, math.inf))
    # A clock from the header is not timed if no path both starts and ends on it.
    if untimed := required_hz.keys() - achieved_hz.keys() - {*(from_pins or {}).values()}:
        raise BuildError(f"nextpnr did not time the clock {', '.join(sorted(untimed))}.")
    return {
        name: {"required_hz": round(hz), "achieved_hz": round(achieved_hz[name])}
        for name, hz in required_hz.items()
        if name in achieved_hz
    }


class Flow:
    """Making one finds its tools. They then work in ``work``."""

    def __init__(self, family: Family, system_tools: bool, work: Path) -> None:
        self._family, self._work = family, work
        self._placer = ("--placer-heap-alpha", _PULL, "--placer-heap-beta", family.density)
        self._threads = _THREADED if system_tools else ()
        programs = [tool.find(system_tools) for tool in (YOSYS, family.router, family.packer)]
        self._yosys, self._router, self._packer = programs
        self.versions = {program.name: program.version for program in programs}

    def synthesize(self, sources: list[str]) -> None:
        synthesis = f"{self._family.synthesis} -top {TOP}"
        script = [f"read_verilog -defer {'-sv ' * name.endswith('.sv')}{name}" for name in sources]
        if self._family.block_from:
            large = "r:SIZE>={} r:WIDTH>={} %i".format(*self._family.block_from)
            script += [f"{synthesis} -run :map_ram", f'setattr -set ram_style "block" {large}']
            synthesis += " -run map_ram:"
        script.append(f"{synthesis} -json {TOP}.json")
        (self._work / f"{TOP}.ys").write_text("\n".join(script) + "\n", encoding="utf-8")
        # PyPI's Yosys prints nothing once ABC has run, but goes on writing its own log.
        self._yosys.run(["-q", "-l", "synthesis.log", f"{TOP}.ys"], self._work / "yosys.log")

    def route(
        self, job: Job, required_hz: Mapping[str, float], pin_clocks: Sequence[PinClock] = ()
    ) -> Route:
        """The first route that meets timing, or else the best."""
        routes = []
        for seed in range(job.seed, job.seed + job.tries):
            job.say(f"placing and routing with seed {seed}")
            routes.append(route := self._route_once(seed, required_hz, pin_clocks))
            for name, clock in route.clocks.items():
                achieved_mhz, required_mhz = clock["achieved_hz"] / 1e6, clock["required_hz"] / 1e6
                job.say(f"{name} reaches {achieved_mhz:.1f} MHz and needs {required_mhz:.1f}")
            for name, path in route.paths.items():
                delay_ns, limit_ns = path["delay_s"] * 1e9, path["limit_s"] * 1e9
                job.say(f"{name} takes {delay_ns:.1f} ns and may take {limit_ns:g}")
            if not _HOPELESS <= route.margin < 1:
                break
        return max(routes, key=lambda each: each.margin)

    def pack(self, bitstream: Path) -> None:
        """Of the last route."""
        self._packer.run(
            self._family.pack_arguments(_ROUTED, bitstream.name), self._work / "pack.log"
        )
        (self._work / bitstream.name).replace(bitstream)
        (self._work / _ROUTED).unlink()

    def _guide(self, seed: int) -> dict[str, Any]:
        """Returns the top module that nextpnr gets."""
        netlist = json.loads((self._work / f"{TOP}.json").read_bytes())
        self._family.guide_placer(netlist["modules"][TOP]["cells"], seed)
        (self._work / _GUIDED).write_text(json.dumps(netlist), encoding="utf-8")
        return netlist["modules"][TOP]

    def _route_once(
        self, seed: int, required_hz: Mapping[str, float], pin_clocks: Sequence[PinClock]
    ) -> Route:
        log, report = (self._work / f"nextpnr-{seed}.{suffix}" for suffix in ("log", "json"))
        arguments = self._family.route_arguments(_ROUTED, required_hz[SYSTEM])
        top = self._guide(seed)
        from_pins = {net: each.name for each in pin_clocks for net in net_names(top, each.port)}
        ends = [
            (each, pad_cell(top, each.port), {pad_cell(top, p) for p in each.followers})
            for each in pin_clocks
            if each.followers
        ]
        del top  # It is large, and so is nextpnr.
        required_hz = {**required_hz, **{each.name: each.hz for each in pin_clocks}}
        timed_here = bool(ends or self._family.untimed_s)
        arguments += ["--sdf", _DELAYS] * timed_here
        arguments += ["--json", _GUIDED, "--seed", seed, "--report", report.name]
        try:
            self._router.run(
                [*arguments, *self._placer, *self._threads, "--timing-allow-fail"], log
            )
        except BuildError:
            self._refuse_if_overfull(log)
            raise
        finally:
            (self._work / _GUIDED).unlink()
        try:
            facts = json.loads(report.read_bytes())
            resources = {name: facts["utilization"][c] for name, c in self._family.cells.items()}
            clocks = read_clocks(facts["fmax"], required_hz, from_pins)
            sdf = (self._work / _DELAYS).read_text(encoding="utf-8") if timed_here else ""
        except (OSError, ValueError, KeyError) as error:
            raise BuildError(
                f"{self._router.name} left no report that nefil can read ({error!r}). "
                "Use a newer one."
            ) from error
        delays = Delays(sdf, self._family.untimed_s)
        if self._family.untimed_s:
            longest_s = max(delays.arrivals_s(delays.clock_pins, None).values()) + _SETUP_S
            clocks[SYSTEM]["achieved_hz"] = min(clocks[SYSTEM]["achieved_hz"], round(1 / longest_s))
        paths = {
            clock.name: {"limit_s": clock.within_s, "delay_s": pad_to_pad_s(delays, start, pads)}
            for clock, start, pads in ends
        }
        return Route(seed, clocks, resources, paths)

    def _refuse_if_overfull(self, log: Path) -> None:
        names = {cell: name for name, cell in self._family.cells.items()}
        text = log.read_text(encoding="utf-8", errors="replace")
        for cell, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", text):
            if int(used) > int(available):
                raise RefusedError(
                    f"the design needs {used} {names.get(cell, cell)}, and the FPGA has "
                    f"{available}. Give fewer --channels, --stages, --tones or --sources."
                )
