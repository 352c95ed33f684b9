"""The front end's scales, and what a seed makes of its errors."""

from dataclasses import dataclass

import numpy as np

from nefil.chip import Settings
from nefil.signals.electrode import Electrodes
from nefil_gateware.chips.chopper16 import spec

CODES_PER_VOLT = 200 * 1024
FINE_STEP_V = 2.0**-spec.DAC_BITS
FULL_SCALE_V = 512 / CODES_PER_VOLT
INPUT_F, SETTLING_S = 2e-12, 342e-9


@dataclass(frozen=True)
class Die:
    """One chip's errors."""

    gain: float
    """The amplifier's, as a multiple of the nominal."""
    booster_gain: float
    """The booster DAC's. The feedback DAC is the reference for both."""
    offset_v: float

    @classmethod
    def drawn(cls, settings: Settings, ideal: bool, seed: int) -> "Die":
        if ideal:
            return cls(1.0, 1.0, 0.0)
        gain, booster, offset = np.random.RandomState([seed, *b"die"]).uniform(-1, 1, 3).tolist()
        return cls(
            1 + settings["gain_error"] + settings["gain_spread"] * gain,
            1 + settings["booster_error"] + settings["gain_spread"] * booster,
            settings["amplifier_offset"] + settings["amplifier_offset_spread"] * offset,
        )

    def weight(self, booster: bool = False) -> float:
        """What a calibration should find."""
        return spec.NOMINAL_WEIGHT * self.gain * (self.booster_gain if booster else 1.0)


def unsettled(electrodes: Electrodes | None) -> np.ndarray:
    """For each channel, the share of its error that the input keeps when it is sampled."""
    shares = np.zeros(spec.CHANNELS)
    if electrodes:
        ohms = electrodes.impedance_ohm(np.array(spec.ADC_RATE_HZ / 2)).real * electrodes.scales
        shares[: len(ohms)] = np.exp(-SETTLING_S / (INPUT_F * np.maximum(ohms, 1.0)))
    return shares
