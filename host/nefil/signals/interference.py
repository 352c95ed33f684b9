"""What the power line leaves on a recording."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Choice, Quantities, Quantity
from nefil.signals.kind import AMPLITUDE_LIMITS_V, Context, SignalKind, Values, below_nyquist
from nefil.signals.program import Program, Tone
from nefil.signals.timing import Player, frequency_key

_MOST_HARMONICS = 20
_HARMONICS = (0.0, 0.2, 0.0, 0.1)
_RIPPLE_HARMONICS = 12
_PHASE = Quantity("phase", "At time zero.", 0.0, "rad")
_LINE_LIMITS_V = (0.0, 10.0)
_REJECTION_DB = 60.0


def _rejection(of: str) -> Quantity:
    doc = f"Of {of}, in dB: rms over channels. Default: the chip's own, or else {_REJECTION_DB:g}."
    return Quantity("rejection", doc, None, "", (0.0, 200.0))


def _play(
    values: Values,
    program: Program,
    shares: Sequence[float],
    amplitudes_v: np.ndarray,
    reference: int | None = None,
) -> None:
    """``shares`` are the harmonics from the first on; ``amplitudes_v`` scale them by channel. With
    a ``reference`` channel all inputs get the whole, and those are what the chip should leave."""
    player = Player.looping(program, program.pattern(), values["frequency"], values["phase"])
    peak = player.set_cycle(lambda x: sum(a * np.sin(n * x) for n, a in enumerate(shares, 1)))  # type: ignore[arg-type, return-value]
    if reference is None:
        player.set_levels(values["channels"], amplitudes_v * peak)
    else:
        player.set_levels(values["channels"], values["amplitude"] * peak)
        levels = program.table(f"{player.name}_level")
        levels[reference] = levels[values["channels"][0]]
        program.unpredictable.update(set(range(program.channels)) - set(values["channels"]))
    program.tones += [
        Tone(channel, n * values["frequency"], cmath.rect(share * volts, n * values["phase"]))
        for channel, volts in zip(values["channels"], amplitudes_v, strict=True)
        for n, share in enumerate(shares, 1)
        if share * volts
    ]


def _leaked_v(values: Values, program: Program, path: str) -> np.ndarray:
    """What each channel's mismatch lets through. An ideal front end has none."""
    rejection_db, shares = values["rejection"], program.chip.leakage(path)
    if rejection_db is None and shares is not None:
        shares = shares[list(values["channels"])]
    else:
        scale = 10 ** (-(_REJECTION_DB if rejection_db is None else rejection_db) / 20)
        shares = scale * program.scatter(values["kind"], values["channels"])
    return values["amplitude"] * shares * (not program.ideal)


class Mains(SignalKind):
    name = "mains"
    doc = "The power line and its harmonics."
    parameters = (
        frequency_key("Of the fundamental.", 50.0),
        Quantity("amplitude", "The fundamental's peak.", 20e-6, "V", _LINE_LIMITS_V),
        Quantities(
            "harmonics",
            "Shares of it, from the second on. Default: 0, 0.2, 0, 0.1, up to half the rate.",
            None,
            "",
            (0.0, 2.0),
        ),
        _PHASE,
        Choice(
            "mode",
            "Differential reaches every channel whole; common mode only by its mismatch.",
            "differential",
            ("differential", "common"),
        ),
        _rejection("the common mode"),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        if values["harmonics"] is None:
            fitting = math.ceil(context.chip.rate_hz / 2 / values["frequency"]) - 2
            values["harmonics"] = _HARMONICS[: max(fitting, 0)]
        highest = 1 + len(np.trim_zeros(np.array(values["harmonics"]), "b"))
        if highest > _MOST_HARMONICS:
            raise InputError(f"harmonics: give none above number {_MOST_HARMONICS}.")
        below_nyquist("frequency", values["frequency"], context)
        below_nyquist("harmonics", highest * values["frequency"], context)

    def add(self, values: Values, program: Program) -> None:
        shares = (1.0, *values["harmonics"])
        if values["mode"] == "common":
            reference = program.chip.reference_channel if values["rejection"] is None else None
            _play(values, program, shares, _leaked_v(values, program, "common"), reference)
        else:
            _play(values, program, shares, np.full(len(values["channels"]), values["amplitude"]))


class Ripple(SignalKind):
    name = "ripple"
    doc = "A rectifier's sawtooth on the supply, which reaches each channel by its mismatch."
    parameters = (
        frequency_key("Twice the line's.", 100.0),
        Quantity("amplitude", "Peak, on the supply.", 10e-3, "V", AMPLITUDE_LIMITS_V),
        _PHASE,
        _rejection("the supply"),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        below_nyquist("frequency", values["frequency"], context)

    def add(self, values: Values, program: Program) -> None:
        count = min(
            math.ceil(program.chip.rate_hz / 2 / values["frequency"]) - 1, _RIPPLE_HARMONICS
        )
        orders = np.arange(1, count + 1)
        # Lanczos's factors round the edge off.
        shares = np.sinc(orders / (count + 1)) / orders
        peak = (np.sin(np.outer(np.linspace(0, np.pi, 512), orders)) @ shares).max()
        _play(values, program, shares / peak, _leaked_v(values, program, "supply"))
