"""acspi16 as the rest of the host sees it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nefil.carried import Carried, sample
from nefil.checks.expectation import Check
from nefil.chip import Chip, ChipModel, Decoded, Decoder, Settings
from nefil.chips.acspi16 import die, theory
from nefil.chips.acspi16.settings import FIXED, SETTINGS, registers
from nefil.signals.program import Program
from nefil_gateware.chips.acspi16 import spec
from nefil_gateware.stimulus.spec import PATTERN_NAMES, VOLTS_PER_STEP

if TYPE_CHECKING:
    from nefil.reproduce import Experiment

_PITCH_UM = 75.0
_TOP_CODE = (1 << spec.ADC_BITS - 1) - 1
_NOTICED_COMPRESSION = 0.01


class _Codes:
    """The results are the samples: the paper does nothing to them off-chip."""

    def decode(self, words: np.ndarray) -> Decoded:
        return Decoded(np.ascontiguousarray(words))

    def change(self, settings: Settings) -> None:
        """Nothing is remembered from one sample to the next."""


class AcSpi16(Chip):
    design = spec.DESIGN
    summary = "16 AC-coupled channels, a shared SAR and an SPI slave"
    source = "Kim, Park, Eom and Park, Electronics 10, 1972, 2021"
    settings = SETTINGS
    fixed_settings = FIXED
    frames_per_sample = 1
    settle_frames = 30
    noise_band_hz = (300.0, 7000.0)
    independent_channels = False
    reference_channel = spec.REPLICA

    step_uv = converter_step_uv = staticmethod(theory.step_uv)
    response = staticmethod(theory.response)
    noise_psd = staticmethod(theory.noise_psd)
    quantisation_psd = staticmethod(theory.quantisation_psd)

    def demo(self, channels: int | None) -> dict[str, Any]:
        return {
            "chip": self.name,
            "channels": channels or spec.CHANNELS,
            "seconds": 0.2,
            "signal": [
                {"kind": "sine", "frequency": 300, "frequency_step": 600, "amplitude": "200 uV"},
                {"kind": "offset", "spread": "50 mV"},
            ],
        }

    def positions_um(self, channels: int) -> np.ndarray:
        """One row, as the pads over the amplifiers lie."""
        return np.column_stack([np.zeros(channels), np.arange(channels) * _PITCH_UM])

    def registers(self, settings: Settings, ideal: bool) -> dict[str, np.ndarray]:
        return registers(settings, ideal, self.setup.seed)

    def load(self, program: Program) -> None:
        program.set("coupling_charge", program.standing_offsets())
        if theory.compression(_common_mode_v(program)) > _NOTICED_COMPRESSION:
            program.unpredictable.update(range(program.channels))

    def warnings(self, program: Program, settings: Settings) -> list[str]:
        if settings["master"] == "soc":
            return []
        return ["`master` is outside: but for the model, time passes only as that master reads."]

    def model(self, channels: range) -> ChipModel:
        from nefil.chips.acspi16.model import AcSpi16Model  # Numba is slow to import.

        return AcSpi16Model()

    def decoder(self, channels: int, settings: Settings) -> Decoder:
        return _Codes()

    def carried(self) -> Iterator[Carried]:
        first = spec.REPLY["parity"]
        return sample("miso", range(first, first + spec.ADC_BITS), offset_binary=True)

    def overloaded(self, words: np.ndarray) -> np.ndarray:
        return (words >= _TOP_CODE) | (words < -_TOP_CODE)

    def health(self, counters: Mapping[str, int], last: Mapping[str, np.ndarray]) -> list[Check]:
        if "spi_results" not in counters:
            return []
        detail = (
            "{spi_results:,} results; cycles cut short: {spi_cut_cycles:,}, early: "
            "{spi_early_cycles:,}; bad replies: {spi_bad_replies:,}; results at another gain than "
            "`pga`: {spi_wrong_gains:,}"
        ).format_map(counters)
        faults = counters["spi_bad_replies"] + counters["spi_wrong_gains"]
        return [Check("spi", counters["spi_results"] > 0 and not faults, detail)]

    def experiments(self) -> "Sequence[Experiment]":
        from nefil.chips.acspi16.figures import EXPERIMENTS  # Only `nefil reproduce` needs them.

        return EXPERIMENTS

    def _gains(self) -> np.ndarray:
        setup = self.setup
        return die.amplifier_gains(setup.seed, setup.settings["gain_spread"], setup.ideal)

    def channel_gains(self, settings: Settings) -> np.ndarray:
        return self._gains()[: self.setup.channels]

    def channel_delays_s(self, settings: Settings) -> np.ndarray:
        return -np.arange(self.setup.channels) / spec.CONVERSION_RATE_HZ

    def leakage(self, path: str) -> np.ndarray | None:
        gains = self._gains()
        return 1 - gains[spec.REPLICA] / gains[: self.setup.channels] if path == "common" else None

    def nonlinearity(self, settings: Settings, peak_uv: float) -> float:
        return 0.0 if self.setup.ideal else theory.nonlinearity(settings, peak_uv)


def _common_mode_v(program: Program) -> float:
    """The peak on the reference electrode."""
    tables = (program.registers.get(f"{name}_level") for name in PATTERN_NAMES)
    return sum(abs(each[spec.REPLICA]) for each in tables if each is not None) * VOLTS_PER_STEP
