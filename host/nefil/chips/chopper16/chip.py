"""chopper16 as the rest of the host sees it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nefil.carried import Carried, whole_words
from nefil.checks.expectation import Check
from nefil.checks.port import port_check
from nefil.chip import Chip, ChipModel, Settings, Setup
from nefil.chips.chopper16 import analog, decode, theory
from nefil.chips.chopper16.analog import Die
from nefil.chips.chopper16.driver import CalibrationDriver, schedule
from nefil.chips.chopper16.probes import PROBES, Record
from nefil.chips.chopper16.settings import (
    CALIBRATIONS,
    FIXED,
    LFP_RANGE_V,
    SETTINGS,
    lfp_shift,
    registers,
)
from nefil.driver import Driver, Port
from nefil.recording import StreamKind
from nefil.units import format_channels
from nefil_gateware.chips.chopper16 import spec

if TYPE_CHECKING:
    from nefil.reproduce import Experiment
    from nefil.signals.program import Program

_COLUMNS, _PITCH_UM = 4, 50.0
_FILTER_TIMES = 16
"""Time constants in which the offset filter forgets an overload."""
_SETTLED = 0.002
"""With less than this share unsettled, an electrode moves no sample by a microvolt."""
_ERRORS = ("gain_error", "booster_error", "gain_spread", "amplifier_offset_spread")


class Chopper16(Chip):
    design = spec.DESIGN
    summary = "16 chopped channels with a digital offset filter and LMS calibration"
    source = (
        "A 16-channel chopper-stabilised TDMA front end with an impedance booster, in 65 nm CMOS"
    )
    settings = SETTINGS
    fixed_settings = FIXED
    frames_per_sample = 1
    settle_frames = 0
    noise_band_hz = (300.0, 10_000.0)
    independent_channels = False

    decoder = staticmethod(decode.Bands)

    def configured(self, setup: Setup) -> Self:
        chip, settings = super().configured(setup), setup.settings
        values = chip.registers(settings, setup.ideal)
        calibration = sum(frames for _, frames in schedule(lambda name: int(values[name][0])))
        # The filter first slews to the largest offset that the stream holds, with the converter
        # clipped, and then settles.
        slew_v = 511 * settings["feedback_gain"] * analog.FINE_STEP_V
        gain = min(theory.loop_gain(settings, chip._die(settings)), 0.5)
        reach_v = LFP_RANGE_V * (1 << lfp_shift(settings))
        recovery = math.ceil(reach_v / slew_v + _FILTER_TIMES / gain) if gain else 1
        chip.settle_frames = calibration + recovery
        return chip

    def _die(self, settings: Settings) -> Die:
        return Die.drawn(settings, self.setup.ideal, self.setup.seed)

    def demo(self, channels: int | None) -> dict[str, Any]:
        return {
            "chip": self.name,
            "channels": channels or spec.CHANNELS,
            "seconds": 0.5,
            "settings": {"gain_spread": 0.2, "probes": ["coarse_code", "gain_weight"]},
            "signal": [
                {"kind": "sine", "frequency": 1000, "frequency_step": 250, "amplitude": "100 uV"},
                {"kind": "sine", "frequency": 20, "phase_step": "20 deg", "amplitude": "1 mV"},
                {"kind": "offset", "spread": "20 mV"},
            ],
        }

    def positions_um(self, channels: int) -> np.ndarray:
        """The paper gives no layout, so this grid is a choice."""
        row, column = np.divmod(np.arange(channels), _COLUMNS)
        return np.column_stack([column, row]) * _PITCH_UM

    def registers(self, settings: Settings, ideal: bool) -> dict[str, np.ndarray]:
        return registers(settings, ideal, self.setup.seed)

    def load(self, program: "Program") -> None:
        shares, unity = analog.unsettled(program.electrodes), 1 << spec.SHARE_UNITY_BITS
        steps = np.minimum(np.rint(shares * unity), unity - 1)
        program.set("unsettled", steps)
        program.set("precharge", np.rint(steps * self._die(self.setup.settings).booster_gain))
        program.unpredictable.update(np.flatnonzero(shares > _SETTLED).tolist())

    def warnings(self, program: "Program", settings: Settings) -> list[str]:
        die, shares = self._die(settings), analog.unsettled(program.electrodes)
        found = theory.instabilities(settings, die, shares)
        if slow := np.flatnonzero(shares > _SETTLED).tolist():
            found.append(
                f"The electrodes of channels {format_channels(slow)} leave up to "
                f"{shares.max():.1%} of each step unsettled, so the booster sets their gain."
            )
        if (
            not settings["offset_calibration"]
            and abs(die.offset_v) * die.gain > analog.FULL_SCALE_V / 2
        ):
            found.append(
                f"Nothing cancels the amplifier's offset of {die.offset_v * 1e3:.3g} mV, and the "
                f"converter spans ±{analog.FULL_SCALE_V * 1e3:g} mV. Lower amplifier_offset."
            )
        reach_v = LFP_RANGE_V * (1 << lfp_shift(settings))
        if beyond := np.flatnonzero(np.abs(program.total("offset")) > reach_v).tolist():
            found.append(
                f"The offset of channels {format_channels(beyond)} lies beyond the ±"
                f"{reach_v * 1e3:g} mV that the lfp stream holds. Raise lfp_range."
            )
        if self.setup.ideal and (unused := [name for name in _ERRORS if settings[name]]):
            found.append(
                f"An ideal run ignores {', '.join(unused)}. Set noise = false to keep the errors."
            )
        return found

    def driver(self, port: Port) -> Driver:
        return CalibrationDriver(port, self.design.bring_up_frames)

    def model(self, channels: range) -> ChipModel:
        from nefil.chips.chopper16.model import Chopper16Model  # Numba is slow to import.

        return Chopper16Model()

    def streams(self, settings: Settings) -> Mapping[str, StreamKind]:
        step_uv = analog.FINE_STEP_V * 1e6 * (1 << lfp_shift(settings))
        lfp = StreamKind(
            "The field potential and the offset. With signal, it is the input.", step_uv, "uV"
        )
        return {"lfp": lfp} | {name: PROBES[name][0] for name in settings["probes"]}

    def carried(self) -> Iterator[Carried]:
        return whole_words(spec.LINES)

    def overloaded(self, words: np.ndarray) -> np.ndarray:
        return np.asarray(Record(words).status("clipped") != 0)

    def health(self, counters: Mapping[str, int], last: Mapping[str, np.ndarray]) -> list[Check]:
        verdicts, checks = counters["found_verdicts"], [port_check(counters)]
        found = {
            "offset": f"code {counters['found_offset_code']}, with {counters['found_residue']} "
            "codes of residue taken off",
            "gain": f"weight {counters['found_weight']}",
            "booster": f"weight {counters['found_booster_weight']}",
        }
        for name, task in CALIBRATIONS.items():
            if verdicts & task:
                passed = not verdicts & task << spec.FAILED_SHIFT
                outcome = "it converged on" if passed else "it did not converge, and stopped at"
                checks.append(Check(f"{name} calibration", passed, f"{outcome} {found[name]}"))
        return checks

    def experiments(self) -> "Sequence[Experiment]":
        from nefil.chips.chopper16.figures import EXPERIMENTS

        return EXPERIMENTS

    def step_uv(self, settings: Settings) -> float:
        return analog.FINE_STEP_V * 1e6 / spec.SAMPLES_PER_SLOT

    def converter_step_uv(self, settings: Settings) -> float:
        return 1e6 / analog.CODES_PER_VOLT / self._die(settings).gain

    def response(self, settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
        return theory.response(settings, self._die(settings), frequencies_hz)

    def noise_psd(self, settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
        return theory.noise_psd(settings, frequencies_hz) * (settings["noise"] and not ideal)

    def quantisation_psd(self, settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
        noisy = settings["noise"] and not self.setup.ideal
        return theory.quantisation_psd(settings, self._die(settings), noisy, frequencies_hz)

    def nonlinearity(self, settings: Settings, peak_uv: float) -> float:
        # The converter also carries up to half a coarse step of each of its two DAC codes.
        share = min(peak_uv * 1e-6 / analog.FULL_SCALE_V + 0.2, 1.0)
        return 0.0 if self.setup.ideal else float(settings["distortion"] * share**2)

    def leakage(self, path: str) -> np.ndarray:
        rejection_db = self.setup.settings["cmrr" if path == "common" else "psrr"]
        return np.full(self.setup.channels, 10 ** (-rejection_db / 20))

    def delay_s(self, settings: Settings) -> float:
        """Of the spike band, well above its corner."""
        return 0.0
