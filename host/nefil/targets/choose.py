"""From a target's name to the target."""

from nefil.errors import InputError, unknown
from nefil.progress import Progress
from nefil.signals.program import Program
from nefil.targets.base import Target
from nefil.targets.fit import emulator_for, stimulus_for
from nefil.targets.model import ModelTarget
from nefil.targets.sim import SimWire, open_simulator
from nefil.targets.soc import SocTarget
from nefil_soc.build_spec import BuildSpec

FORMS = ("sim", "model")


def open_target(
    name: str, program: Program, progress: Progress, stages: int | None = None
) -> Target:
    if name == "model":
        return ModelTarget()
    if name == "sim":
        stimulus = stimulus_for(program.registers)
        spec = BuildSpec(emulator_for(program.chip, program.channels, stimulus, stages))
        return SocTarget(SimWire(open_simulator(spec, progress)))
    raise InputError(unknown("target", name, FORMS))
