"""sigma512 as the rest of the host sees it."""

from collections.abc import Mapping

import numpy as np

from nefil.checks.expectation import Check
from nefil.chip import Chip, ChipModel, Settings
from nefil.chips.sigma512 import decode, theory
from nefil.chips.sigma512.demo import demo
from nefil.chips.sigma512.settings import SETTINGS, registers
from nefil_gateware.chips.sigma512 import spec

_LINEAR_WORDS = round(0.9 * (1 << spec.WORD_BITS - 1))
"""A second-order one-bit loop overloads before full scale."""
_SHANK_SITES, _SHANK_PITCH_UM, _SITE_PITCH_UM = 128, 250.0, 20.0


class Sigma512(Chip):
    design = spec.DESIGN
    summary = "512 sigma-delta channels with CIC decimators"
    source = "Papadopoulou, Hermiz, Grace and Denes, Sensors 24, 3986, 2024"
    settings = SETTINGS
    frames_per_sample = decode.DECIMATION
    settle_frames = 352
    noise_band_hz = (300.0, 10_000.0)

    demo = staticmethod(demo)
    registers = staticmethod(registers)
    decoder = staticmethod(decode.PostFilter)
    converter_step_uv = staticmethod(theory.word_step_uv)
    response = staticmethod(theory.response)
    noise_psd = staticmethod(theory.noise_psd)
    quantisation_psd = staticmethod(theory.quantisation_psd)

    def positions_um(self, channels: int) -> np.ndarray:
        """Shanks of two columns. The paper gives the count of sites; the pitches are a choice."""
        shank, site = np.divmod(np.arange(channels), _SHANK_SITES)
        across = shank * _SHANK_PITCH_UM + site % 2 * _SITE_PITCH_UM
        return np.column_stack([across, site // 2 * _SITE_PITCH_UM])

    def model(self, channels: range) -> ChipModel:
        from nefil.chips.sigma512.model import Sigma512Model  # Numba is slow to import.

        return Sigma512Model(channels)

    def overloaded(self, words: np.ndarray) -> np.ndarray:
        return np.abs(words) > _LINEAR_WORDS

    def health(self, counters: Mapping[str, int], last: Mapping[str, np.ndarray]) -> list[Check]:
        if "lanes_locked" not in counters:
            return []  # The model has no lanes.
        locked, slips = counters["lanes_locked"].bit_count(), counters["lane_slips"]
        detail = f"{locked} of {spec.LANES} lanes in lock; {slips} slips"
        return [Check("lanes", locked == spec.LANES and not slips, detail)]

    def step_uv(self, settings: Settings) -> float:
        return theory.word_step_uv(settings) / (1 << decode.EXTRA_BITS)
