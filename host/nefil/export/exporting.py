"""From a scenario to an export's folder."""

import os
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nefil.errors import DeviceError, InputError
from nefil.export.documents import documents
from nefil.export.folder import judge_folder, write_folder
from nefil.export.modules import Exported, modules_of
from nefil.export.script import script_of
from nefil.export.vectors import record
from nefil.overrides import scenario_from
from nefil.progress import Progress
from nefil.run_folder import SCENARIO
from nefil.scenario import Scenario, program_of
from nefil.targets.fit import emulator_for
from nefil_gateware.ports import Input
from nefil_soc.errors import BuildError

FORMAT = 1
_VECTOR_CLOCKS, _LEAST_FRAMES, _MOST_VECTOR_CLOCKS = 16_384, 4, 1 << 21


def _port_table(module: Exported) -> list[dict[str, Any]]:
    return [
        {
            "name": port.name,
            "direction": "in" if isinstance(port, Input) else "out",
            "bits": len(port.signal),
            "signed": port.signal.signed,
        }
        for port in module.ports
    ]


def export(
    scenario: Scenario | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    stages: int | None = None,
    frames: int | None = None,
    vectors: bool = True,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Returns what ``export.json`` holds. The tests cover ``frames`` after the bring-up. Without
    ``vectors`` the Verilog is not run, so there are no diagrams and no bench for the back-end."""
    chosen, folder = scenario_from(scenario), Path(out)
    judge_folder(folder, force)
    program = program_of(chosen)
    design = program.chip.design
    sized = replace(emulator_for(program.chip, chosen.channels, stages=stages), design=design)
    clocks = sized.clocks_per_frame(sized.channels)
    if frames is None:
        frames = max(_VECTOR_CLOCKS // clocks, _LEAST_FRAMES)
    most = _MOST_VECTOR_CLOCKS // clocks
    if not 1 <= frames <= most:
        raise InputError(f"the vectors cannot have {frames} frames. Give 1 to {most}.")

    with Progress(progress).steps(f"exporting {chosen.chip}") as say:
        say("playing the scenario on the model")
        script = script_of(chosen, stages, frames)
        say("writing the Verilog")
        chip, back_end = modules_of(script)
        recorded = None
        if vectors:
            say("running it against the model")
            try:
                recorded = record(script, chip, back_end)
            except BuildError as error:
                raise DeviceError(f"the exported chip could not be run: {error}") from error
    modules = [each for each in (chip, back_end) if each]
    facts = {
        "format": FORMAT,
        "version": version("nefil"),
        "chip": chosen.chip,
        "channels": chosen.channels,
        "stages": script.spec.stages,
        "seconds": chosen.seconds,
        "frame_rate_hz": design.frame_rate_hz,
        "clocks_per_frame": clocks,
        "real_time_clock_hz": clocks * design.frame_rate_hz,
        "bring_up_frames": design.bring_up_frames,
        "zero_frame": program.zero_frame,
        "words_checked": script.words.size if recorded else 0,
        "top": chip.name,
        "backend": back_end and f"{back_end.name}.v",
        "sources": [f"{each.name}.v" for each in modules],
        "ports": {each.name: _port_table(each) for each in modules},
    }
    texts = {name: text for each in modules for name, text in each.files.items()}
    texts |= documents(script, chip, back_end, recorded, facts) | {SCENARIO: chosen.to_toml()}
    return write_folder(folder, texts, facts) | {"folder": str(folder)}
