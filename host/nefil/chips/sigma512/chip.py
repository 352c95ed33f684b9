"""sigma512 as the rest of the host sees it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nefil.carried import Carried, sample
from nefil.checks.expectation import Check
from nefil.chip import Chip, ChipModel, Registers, Settings, Setup
from nefil.chips.sigma512 import analog, decode, impedance, sequence, theory
from nefil.chips.sigma512.demo import demo
from nefil.chips.sigma512.driver import Sigma512Driver, silence
from nefil.chips.sigma512.settings import (
    SETTINGS,
    by_module,
    check_modules,
    clock_divider,
    frame_rate_hz,
)
from nefil.chips.sigma512.wires import wire_writes
from nefil.driver import Driver, Port
from nefil.impedance import Impedance, Take
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.spec import Write

if TYPE_CHECKING:
    from nefil.bench.work import Work
    from nefil.reproduce import Experiment
    from nefil.signals.program import Program

_LINEAR_WORDS = round(analog.LINEAR_SHARE * (1 << spec.WORD_BITS - 1))
_SHANK_SITES, _SHANK_PITCH_UM, _SITE_PITCH_UM = 128, 250.0, 20.0


class Sigma512(Chip):
    design = spec.DESIGN
    summary = "512 sigma-delta channels with CIC decimators; up to 8 modules"
    source = "Papadopoulou, Hermiz, Grace and Denes, Sensors 24, 3986, 2024"
    settings = SETTINGS
    fixed_settings = frozenset({"sample_rate", "unplugged"})
    frames_per_sample = decode.DECIMATION
    settle_frames = 352
    noise_band_hz = (300.0, 10_000.0)

    demo = staticmethod(demo)
    decoder = staticmethod(decode.Sigma512Decoder)
    converter_step_uv = staticmethod(theory.word_step_uv)
    response = staticmethod(theory.response)
    noise_psd = staticmethod(theory.noise_psd)
    quantisation_psd = staticmethod(theory.quantisation_psd)

    def configured(self, setup: Setup) -> Self:
        check_modules(setup.settings, setup.channels)
        chip, divider = super().configured(setup), clock_divider(setup.settings)
        if divider > 1:
            chip.design = copy(spec.DESIGN)
            chip.design.frame_rate_hz = frame_rate_hz(setup.settings)
            low_hz, high_hz = Sigma512.noise_band_hz
            chip.noise_band_hz = (low_hz / divider, high_hz / divider)
        return chip

    def memory_samples(self, settings: Settings) -> float:
        """The post-filter forgets. The sawtooth's removal adds up every step that it has seen."""
        modules = (own for _, own in by_module(settings, self.setup.channels))
        summed = any(own["sawtooth_removal"] and own["offset_calibration"] for own in modules)
        return math.inf if summed else decode.TAPS // decode.DECIMATION

    def positions_um(self, channels: int) -> np.ndarray:
        """Shanks of two columns. The paper gives the count of sites; the pitches are a choice."""
        shank, site = np.divmod(np.arange(channels), _SHANK_SITES)
        across = shank * _SHANK_PITCH_UM + site % 2 * _SITE_PITCH_UM
        return np.column_stack([across, site // 2 * _SITE_PITCH_UM])

    def registers(self, settings: Settings, ideal: bool) -> dict[str, np.ndarray]:
        return analog.registers(settings, ideal, self.setup.channels)

    def load(self, program: "Program") -> None:
        settings = self.setup.settings
        analog.add_leakage(settings, program)
        sequence.add_sequence(settings, program)
        sequence.add_film(settings, program)
        # The checks' theory is for the chip-wide settings, and knows of no reset.
        for span, own in by_module(settings, program.channels):
            differs = any(own[key] != settings[key] for key in ("gain", "aaf", "amplifier_bias"))
            if differs or own["offset_calibration"]:
                program.unpredictable.update(range(span.start, span.stop))

    def warnings(self, program: "Program", settings: Settings) -> list[str]:
        modules = [own for _, own in by_module(settings, program.channels)]
        found = [
            f"Module {number} has a lower gain than `gain`, which sets the recording's range. Its "
            "samples beyond that are marked invalid. Make `gain` the lowest of all."
            for number, own in enumerate(modules)
            if own["gain"] < settings["gain"]
        ]
        if settings["sawtooth_removal"] and not any(own["offset_calibration"] for own in modules):
            found.append("`sawtooth_removal` does nothing while `offset_calibration` is off.")
        if cut := spec.CIC_BITS - settings["cic_bits"]:
            found.append(f"With this `cic_bits`, a signal beyond 1/{1 << cut} of full scale wraps.")
        return found

    def driver(self, port: Port) -> Driver:
        return Sigma512Driver(port)

    def carried(self) -> Iterator[Carried]:
        for place in range(spec.CHANNELS_PER_BEAT):
            first = spec.LANE_WORD_BITS - (2 - place % 2) * spec.WORD_BITS
            bits = sample(f"lane{place // 2}", range(first, first + spec.WORD_BITS), place)
            yield from (each._replace(coded=True) for each in bits)

    def firmware_writes(self, states: Mapping[int, Registers], frames: int) -> Iterator[Write]:
        return wire_writes(states, frames)

    def model(self, channels: range) -> ChipModel:
        from nefil.chips.sigma512.model import Sigma512Model  # Numba is slow to import.

        return Sigma512Model(channels)

    def overloaded(self, words: np.ndarray) -> np.ndarray:
        if max(-int(words.min(initial=0)), words.max(initial=0)) <= _LINEAR_WORDS:
            return np.zeros(words.shape, bool)  # Most blocks, and this is three times as quick.
        return np.abs(words) > _LINEAR_WORDS

    def health(self, counters: Mapping[str, int], last: Mapping[str, np.ndarray]) -> list[Check]:
        if "lanes_locked" not in counters:
            return []  # The model has no lanes and no wires.
        if silent := counters["silent_module"]:
            return [Check("token", False, silence(silent - 1))]
        locked, slips = counters["lanes_locked"].bit_count(), counters["lane_slips"]
        lanes = spec.LANES * spec.module_count(self.setup.channels)
        detail = f"{locked} of {lanes} lanes in lock; {slips} slips"
        return [Check("lanes", locked == lanes and not slips, detail)]

    def benchmarks(self, length: float) -> "Sequence[Work]":
        from nefil.chips.sigma512.benchmarks import works  # Numba is slow to import.

        return works(length)

    def experiments(self) -> "Sequence[Experiment]":
        from nefil.chips.sigma512.figures import EXPERIMENTS  # The bench imports the chips.

        return EXPERIMENTS

    def measure_impedance(
        self, take: Take, frequency_hz: float, current_a: float | None, channels: np.ndarray
    ) -> Impedance:
        return impedance.measure_impedance(self.setup, take, frequency_hz, current_a, channels)

    def read_back(self, read: Callable[[str, int], int]) -> list[dict[str, Any]]:
        names, modules = spec.SETTING_NAMES, range(spec.module_count(self.setup.channels))
        return [
            analog.from_codes(
                {name: read("read_back", module * len(names) + n) for n, name in enumerate(names)}
            )
            for module in modules
        ]

    def step_uv(self, settings: Settings) -> float:
        return theory.word_step_uv(settings) / (1 << decode.EXTRA_BITS)

    def channel_gains(self, settings: Settings) -> np.ndarray:
        gains, ideal = np.empty(self.setup.channels), self.setup.ideal
        for span, own in by_module(settings, len(gains)):
            gains[span] = theory.gain_error(own, ideal) / theory.gain_error(settings, ideal)
        return gains
