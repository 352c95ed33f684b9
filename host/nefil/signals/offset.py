"""DC offsets."""

from nefil.parameters import Quantity
from nefil.signals.kind import SignalKind, Values
from nefil.signals.program import Program, voltage_steps
from nefil_gateware.stimulus.spec import FULL_SCALE_V


class Offset(SignalKind):
    name = "offset"
    doc = "A constant voltage."
    parameters = (
        Quantity("level", "The voltage.", unit="V", limits=(-FULL_SCALE_V, FULL_SCALE_V)),
    )

    def add(self, values: Values, program: Program) -> None:
        program.reserve(values["channels"], values["level"])
        levels_v = program.total("offset")
        levels_v[list(values["channels"])] += values["level"]
        program.set("offset_on", 1)
        program.set("offset_level", voltage_steps(levels_v))
