"""tiny8 as the host sees it: settings, decoding, and the theory that a run is checked against."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nefil.chip import Chip, ChipModel, Decoded, Settings
from nefil.parameters import Choice, Quantity
from nefil.signals.noise_levels import white_rms_v
from nefil.signals.program import voltage_steps
from tiny8.gateware.spec import ADC_BITS, DESIGN, WORD_BITS

if TYPE_CHECKING:
    from nefil.reproduce import Experiment


class Centring:
    """The ADC rounds down, so half a step goes back on each of a word's codes."""

    def decode(self, words: np.ndarray) -> Decoded:
        return Decoded(words + np.int16(DESIGN.ticks_per_frame // 2))

    def change(self, settings: Settings) -> None:
        pass


class Tiny8(Chip):
    design = DESIGN
    summary = "8 channels, oversampled four times"
    source = "The example of nefil's docs/own-chip.md"
    settings = (
        Choice("gain", "The amplifier's gain.", 100, (50, 100, 200)),
        Quantity("noise_density", "The amplifier's white noise.", 40e-9, "V/rtHz", (0.0, 1e-6)),
    )
    frames_per_sample = 1
    settle_frames = 0
    noise_band_hz = (300.0, 7500.0)

    def demo(self, channels: int | None) -> dict[str, Any]:
        tone = {"kind": "sine", "frequency": 300, "frequency_step": 700, "amplitude": "500 uV"}
        return {"chip": self.name, "channels": channels, "seconds": 0.5, "signal": [tone]}

    def positions_um(self, channels: int) -> np.ndarray:
        return np.column_stack([np.zeros(channels), 50.0 * np.arange(channels)])

    def registers(self, settings: Settings, ideal: bool) -> dict[str, np.ndarray]:
        rms_v = 0 if ideal else white_rms_v(settings["noise_density"] ** 2, DESIGN.tick_rate_hz)
        return {"gain": np.array([settings["gain"]]), "amplifier_white": voltage_steps(rms_v)}

    def model(self, channels: range) -> ChipModel:
        from tiny8.model import Tiny8Model  # Numba is slow to import.

        return Tiny8Model(channels)

    def decoder(self, channels: int, settings: Settings) -> Centring:
        return Centring()

    def overloaded(self, words: np.ndarray) -> np.ndarray:
        return np.abs(words) >= (1 << WORD_BITS - 1) - DESIGN.ticks_per_frame

    def experiments(self) -> "Sequence[Experiment]":
        from tiny8.figures import response

        return (response,)

    def converter_step_uv(self, settings: Settings) -> float:
        return 1e6 / (1 << ADC_BITS) / settings["gain"]

    def step_uv(self, settings: Settings) -> float:
        return self.converter_step_uv(settings) / DESIGN.ticks_per_frame

    def response(self, settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
        """The mean of a frame's ticks, which start at the sample's own time."""
        times_s = np.arange(DESIGN.ticks_per_frame) / DESIGN.tick_rate_hz
        return np.exp(2j * np.pi * frequencies_hz[..., None] * times_s).mean(axis=-1)

    def noise_psd(self, settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
        """What aliases in makes up for the droop, so the output's noise is white."""
        density = 0 if ideal else settings["noise_density"]
        return np.abs(density / self.response(settings, ideal, frequencies_hz)) ** 2

    def quantisation_psd(self, settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
        rounding_uv2 = self.converter_step_uv(settings) ** 2 / 12
        return np.full(frequencies_hz.shape, rounding_uv2 / (DESIGN.tick_rate_hz / 2))


CHIP = Tiny8()
