"""The local field potential."""

import math
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Quantities, Quantity
from nefil.signals.kind import AMPLITUDE_LIMITS_V, Context, SignalKind, Values, below_nyquist
from nefil.signals.pole_fit import noise_weights
from nefil.signals.program import NOISE_CREST, Program, voltage_steps
from nefil.signals.sine import add_tones
from nefil_gateware.stimulus import spec

_GROUP = 1 << spec.FIELD_ANCHOR_BITS
_TURN_RAD = math.pi / 2 / _GROUP
"""From one channel to the next, the mix turns this far from one shared source to the other."""


class Lfp(SignalKind):
    name = "lfp"
    doc = "A 1/f^n background that neighbours share, and rhythms on top."
    most = 1
    parameters = (
        Quantity("rms", "Of the background, up to half the rate.", 50e-6, "V", AMPLITUDE_LIMITS_V),
        Quantity("exponent", "n: the power falls as 1/f^n.", 2.0, "", (0.0, 2.0)),
        Quantity("knee", "Below it the spectrum is flat.", 10.0, "Hz", (0.2, 1e4)),
        Quantity("correlation", "Between a channel and the next.", 0.9, "", (0.0, 1.0)),
        Quantities("rhythms", "Their frequencies. Each takes a tone.", (), "Hz", (0.01, math.inf)),
        Quantities(
            "rhythm_amplitudes", "Peak: one, or one each.", (30e-6,), "V", AMPLITUDE_LIMITS_V
        ),
        Quantity("rhythm_phase_step", "From channel to channel: a travelling wave.", 0.02, "rad"),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        for hertz in values["rhythms"]:
            below_nyquist("rhythms", hertz, context)
        if values["rhythms"] and len(values["rhythm_amplitudes"]) not in (
            1,
            len(values["rhythms"]),
        ):
            raise InputError("rhythm_amplitudes: give one for all of `rhythms`, or one for each.")

    def add(self, values: Values, program: Program) -> None:
        channels = list(values["channels"])

        def shape(hertz: np.ndarray) -> np.ndarray:
            return (hertz**2 + values["knee"] ** 2) ** (-values["exponent"] / 2)

        edges_hz = np.r_[0, np.geomspace(1e-3, program.chip.rate_hz / 2, 2000)]
        power = np.sum(shape((edges_hz[1:] + edges_hz[:-1]) / 2) * np.diff(edges_hz))
        weights, level = noise_weights(
            shape, spec.FIELD_POLES, program.tick_rate_hz, program.chip.rate_hz
        )
        level_v = level * values["rms"] / math.sqrt(power)
        program.reserve(channels, NOISE_CREST * level_v)
        program.set("lfp_on", 1)
        program.set_weights("lfp_band", weights)
        program.table("lfp_level")[channels] = voltage_steps(level_v)
        program.noise_psds.append((channels, lambda f: shape(f) * values["rms"] ** 2 / power))

        shared = min(values["correlation"] / math.cos(_TURN_RAD), 1.0)
        angles = np.array(channels) % _GROUP * _TURN_RAD
        powers = [
            1 - shared + 0 * angles,
            shared * np.cos(angles) ** 2,
            shared * np.sin(angles) ** 2,
        ]
        shares = np.rint(np.sqrt(powers) * (1 << spec.FIELD_MIX_UNITY_BITS))
        program.table("lfp_mix")[channels] = spec.pack(spec.FIELD_MIX, *shares)

        phases = values["rhythm_phase_step"] * np.array(channels)
        peaks_v = values["rhythm_amplitudes"] * len(values["rhythms"])
        for hertz, peak_v in zip(values["rhythms"], peaks_v, strict=False):
            add_tones(program, channels, peak_v, np.full(len(channels), hertz), phases)
