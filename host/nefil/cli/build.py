"""Make a chip's bitstream for a board."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from nefil.cli.outcome import Outcome, columns
from nefil.errors import CheckError, InputError

_SEEDS = 1 << 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("chip", metavar="CHIP", help="see `nefil chips`")
    add("--board", required=True, metavar="NAME", help="see `nefil boards` for the default sizes")
    add("--channels", type=int, metavar="N", help="the most that a scenario may have")
    add("--stages", type=int, metavar="N", help="the pipeline's depth, which sets speed and size")
    add("--tones", type=int, metavar="N", help="tones a channel")
    add("--sources", metavar="A,B|none", help="the stimulus's sources besides tones")
    add("--faults", type=int, default=0, metavar="N", help="room for a scenario's faults")
    add("--backend", type=Path, metavar="FILE.v", help="your Verilog as the chip's back-end")
    add("--ip", metavar="ADDRESS", help="an Ethernet board's own address")
    add("--clock", metavar="HZ", help="such as 75MHz; the PLL's nearest is taken")
    add("--scope", action="store_true", help="add a LiteScope analyzer on the chip's pins")
    add("--seed", type=int, default=1, metavar="N", help="the placer's first seed (default: 1)")
    add("--tries", type=int, default=5, metavar="N", help="seeds to try for timing (default: 5)")
    add("--tools", choices=("pypi", "system"), default="pypi", help="whose Yosys and nextpnr")
    add("--out", type=Path, metavar="DIR", help="the build folder (default: build/CHIP-BOARD)")
    add("--force", action="store_true", help="replace the build in DIR")


def _summary(report: dict[str, Any], out: Path) -> str:
    folder = shlex.quote(str(out))
    stimulus = ", ".join([f"tones ({report['tones']})", *report["sources"]])
    pace = "{realtime_factor:.3g} (datapath {datapath_factor:.3g}, link {link_factor:.3g})"
    rows = [
        ("build", "{build_id}: {channels} channels, {stages} stages".format(**report)),
        ("stimulus", stimulus),
        *((key, report[key]) for key in ("faults", "backend") if report[key]),
        *(
            (
                f"clock {name}",
                f"{c['required_hz'] / 1e6:g} MHz; closes at {c['achieved_hz'] / 1e6:.1f}",
            )
            for name, c in report["clocks"].items()
        ),
        *(
            (f"from {name}", f"{p['delay_s'] * 1e9:.1f} ns, of {p['limit_s'] * 1e9:g} allowed")
            for name, p in report["paths"].items()
        ),
        *((name, "{used} of {available}".format(**r)) for name, r in report["resources"].items()),
        ("× real time", pace.format(**report)),
        ("target", report["target"]),
        ("folder", folder),
    ]
    ending = report["note"] or (f"Load it with: nefil flash {folder}" * bool(report["bitstream"]))
    return f"{report['chip']} on {report['board']}\n{columns(rows, '  ')}\n{ending}".rstrip()


def _miss(report: dict[str, Any]) -> str:
    clocks = report["clocks"]
    missed = {name: c for name, c in clocks.items() if c["achieved_hz"] < c["required_hz"]}
    faults = [
        f"{name} reached {c['achieved_hz'] / 1e6:.1f} of {c['required_hz'] / 1e6:g} MHz"
        for name, c in missed.items()
    ]
    faults += [
        f"the pins follow {name} in {p['delay_s'] * 1e9:.1f} ns, not {p['limit_s'] * 1e9:g}"
        for name, p in report["paths"].items()
        if p["delay_s"] > p["limit_s"]
    ]
    shares = [c["achieved_hz"] / c["required_hz"] for n, c in missed.items() if n in ("sys", "emu")]
    slower = f"--clock {min(shares) * report['clock_hz'] * 0.95e-6:.0f}MHz, " if shares else ""
    return (
        f"timing was missed, so there is no bitstream: {'; '.join(faults) or 'see the logs'}. "
        f"Give {slower}another --seed, more --tries or a smaller design."
    )


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.building import Sizes, build, find_board
    from nefil.chip import find_chip
    from nefil.parameters import blamed
    from nefil.progress import Progress
    from nefil.units import parse_quantity

    chip, board = find_chip(arguments.chip), find_board(arguments.board)
    for flag in ("seed", "tries"):
        if not 1 <= getattr(arguments, flag) <= _SEEDS:
            raise InputError(f"--{flag} must be from 1 to {_SEEDS}.")
    sources = arguments.sources
    if sources is not None:
        sources = [] if sources == "none" else [name.strip() for name in sources.split(",")]
    with blamed("--clock"):
        clock_hz = None if arguments.clock is None else parse_quantity(arguments.clock, "Hz")
    out, progress = arguments.out or Path("build", f"{chip.name}-{board.name}"), Progress(True)
    report = build(
        chip,
        board,
        Sizes(arguments.channels, arguments.stages, arguments.tones, sources, arguments.faults),
        out=out,
        force=arguments.force,
        clock_hz=clock_hz,
        ip=arguments.ip,
        scope=arguments.scope,
        seed=arguments.seed,
        tries=arguments.tries,
        system_tools=arguments.tools == "system",
        progress=progress,
        backend=arguments.backend,
    )
    if report["timing_met"] is not False:
        return Outcome(report, _summary(report, out))
    progress.say(f"nefil: {_miss(report)}")
    return Outcome(report | {"error": _miss(report)}, _summary(report, out), CheckError.exit_status)
