"""Write a chip as stand-alone Verilog: its back-end, and all of it with a scenario built in."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from nefil.cli.outcome import Outcome, columns
from nefil.cli.run import add_scenario_arguments, scenario_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add = parser.add_argument
    add("--stages", type=int, metavar="N", help="the pipeline's depth (default: as on sim)")
    add("--frames", type=int, metavar="N", help="the test vectors' length, after the bring-up")
    add("--no-vectors", action="store_true", help="do not run the Verilog: no vectors or diagrams")
    add("--out", type=Path, metavar="DIR", help="the folder (default: export/CHIP)")
    add("--force", action="store_true", help="replace the export in DIR; edited files are kept")


def _summary(made: dict[str, Any]) -> str:
    folder = Path(made["folder"])
    checked = f"{made['words_checked']:,} words equal the model's, under Verilator"
    checked = checked if made["words_checked"] else "not compared with the model"
    rows = [("chip", folder / f"{made['top']}.v")]
    rows += [("back-end", folder / made["backend"])] if made["backend"] else []
    rows += [("put aside", folder / name) for name in made["put_aside"]]
    lines = [
        f"{made['chip']}: {made['channels']} channels, {checked}",
        columns([*rows, ("ports, timing, tests", folder / "README.md")], "  "),
    ]
    if made["backend"]:
        paths = (shlex.quote(str(folder / name)) for name in ("scenario.toml", made["backend"]))
        lines.append("Try the back-end in the loop: nefil run {} --backend {}".format(*paths))
    return "\n".join(lines)


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.export import export

    scenario = scenario_of(arguments)
    made = export(
        scenario,
        arguments.out or Path("export", scenario.chip),
        stages=arguments.stages,
        frames=arguments.frames,
        vectors=not arguments.no_vectors,
        force=arguments.force,
        progress=True,
    )
    return Outcome(made, _summary(made))
