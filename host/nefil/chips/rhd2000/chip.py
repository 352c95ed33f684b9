"""The RHD2000 chips as the rest of the host sees them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nefil.carried import Carried, field
from nefil.checks.expectation import Check
from nefil.chip import Chip, ChipModel, Decoded, Decoder, Settings, Setup
from nefil.chips.rhd2000 import bus, script, sensors, theory, zcheck
from nefil.chips.rhd2000.impedance import measure_impedance
from nefil.chips.rhd2000.settings import FIXED, SETTINGS
from nefil.errors import InputError
from nefil.impedance import Impedance, Take
from nefil.signals.noise_levels import pink_rms_v, white_rms_v
from nefil.signals.program import Program, voltage_steps
from nefil_gateware.chips.rhd2000 import spec, tables

if TYPE_CHECKING:
    from nefil.reproduce import Experiment

_PITCH_UM, _SHANK_PITCH_UM = 50.0, 250.0
_COMMON_MODE_SHARE = 10 ** (-82 / 20)
_TOP_CODE = (1 << spec.WORD_BITS - 1) - 1
_MOST_UPPER_SHARE = 0.1
"""Of the tick rate: the low-pass is true up to here."""


class _Codes:
    """The replies are the samples, in one format or the other."""

    def __init__(self, settings: Settings) -> None:
        self._sign = np.int16(0 if settings["twos_complement"] else -0x8000)

    def decode(self, words: np.ndarray) -> Decoded:
        return Decoded(words ^ self._sign)

    def change(self, settings: Settings) -> None:
        """The format is fixed."""


class Rhd2000(Chip):
    design: spec.Rhd2000
    settings = SETTINGS
    fixed_settings = FIXED
    frames_per_sample = 1
    settle_frames = script.SENSOR_SCANS
    noise_band_hz = (300.0, 7000.0)
    independent_channels = False
    input_capacitance_f = 12e-12

    response = staticmethod(theory.response)
    noise_psd = staticmethod(theory.noise_psd)
    quantisation_psd = staticmethod(theory.quantisation_psd)

    def __init__(self, design: spec.Rhd2000, summary: str, source: str) -> None:
        self.design, self.summary, self.source = design, summary, source

    def configured(self, setup: Setup) -> Self:
        chip, settings = super().configured(setup), setup.settings
        if settings["impedance_channel"] >= self.design.chip_channels:
            raise InputError(f"impedance_channel: give 0 to {self.design.chip_channels - 1}.")
        script.chip_registers(settings, self.design)  # It refuses what the chip cannot do.
        chip.design = copy(self.design)
        chip.design.frame_rate_hz = rate_hz = settings["sample_rate"]
        chip.design.recorded_channels = setup.channels
        chip.settle_frames = settings["settle_scans"]
        low_hz, top_hz = self.noise_band_hz[0], min(self.noise_band_hz[1], 0.45 * rate_hz)
        chip.noise_band_hz = (min(low_hz, top_hz / 4, theory.upper_hz(settings) / 4), top_hz)
        return chip

    def demo(self, channels: int | None) -> dict[str, Any]:
        channels = channels or self.design.default_channels
        tones = {"frequency": 300, "frequency_step": 6400 // max(channels, spec.AMPLIFIERS)}
        return {
            "chip": self.name,
            "channels": channels,
            "seconds": 0.1,
            "signal": [
                {"kind": "sine", **tones, "amplitude": "200 uV"},
                {"kind": "offset", "spread": "50 mV"},
            ],
        }

    def positions_um(self, channels: int) -> np.ndarray:
        """The chip has no electrodes of its own: a shank for each core."""
        shank, site = np.divmod(np.arange(channels), spec.AMPLIFIERS)
        return np.column_stack([shank * _SHANK_PITCH_UM, site * _PITCH_UM])

    def _drawn(self, purpose: bytes) -> np.ndarray:
        """From −1 to 1, for each channel that runs."""
        count = self.design.padded_channels(self.setup.channels)
        return np.random.RandomState([self.setup.seed, *purpose]).uniform(-1, 1, count)

    def registers(self, settings: Settings, ideal: bool) -> dict[str, np.ndarray]:
        tick_rate_hz, white_psd = self.design.tick_rate_hz, settings["noise_density"] ** 2
        values: dict[str, Any] = {
            "outside_master": settings["master"] == "outside",
            "link_words": self.design.frame_words(self.setup.channels),
            "power_up": settings["power_up"],
            "power_ascends": settings["power_order"] == "rhx",
            "rate_log": tables.rate_log(tick_rate_hz),
            "sensor_codes": sensors.codes(settings),
            **zcheck.registers(tick_rate_hz),
        }
        values["offchip_upper"], values["offchip_lower"] = theory.offchip_logs(settings)
        if not ideal:
            most_codes = settings["offset"] * 1e6 / spec.STEP_UV
            values |= {
                "amplifier_flawed": 1,
                "amplifier_white": voltage_steps(white_rms_v(white_psd, tick_rate_hz)),
                "amplifier_pink": voltage_steps(pink_rms_v(white_psd * settings["flicker_corner"])),
                "amplifier_offset": np.trunc(self._drawn(b"offsets") * most_codes),
            }
        return {name: np.atleast_1d(value).astype(np.int64) for name, value in values.items()}

    def load(self, program: Program) -> None:
        settings, size = self.setup.settings, self.design.chip_channels
        program.set("commands", script.commands(settings, self.design, program.zero_frame))
        program.set("coupling_charge", program.standing_offsets())
        odd = {*script.unpowered(settings, self.design)}
        if settings["impedance_check"] and program.electrodes:
            odd.add(settings["impedance_channel"])
        every = settings["absolute"] or settings["fast_settle"] or self._unsettled(settings)
        program.unpredictable.update(c for c in range(program.channels) if every or c % size in odd)

    def _unsettled(self, settings: Settings) -> bool:
        return theory.settling_scans(settings) > self.settle_frames

    def warnings(self, program: Program, settings: Settings) -> list[str]:
        found = []
        if settings["master"] == "outside":
            found.append(
                "`master` is outside: but for the model, time passes only as that master scans. "
                "The checks expect it to choose this scenario's settings."
            )
        if theory.upper_hz(settings) > (most_hz := _MOST_UPPER_SHARE * program.tick_rate_hz):
            found.append(
                f"At this `sample_rate` an upper corner above {most_hz:.0f} Hz is only roughly "
                "followed, so less noise may alias than on a real chip."
            )
        if self._unsettled(settings):
            found.append(
                "The low-pass is still settling at time zero, so tones and noise are not judged. "
                f"Give `settle_scans` {theory.settling_scans(settings)} or more."
            )
        if settings["impedance_check"] and not program.electrodes:
            found.append("`impedance_check` raises no voltage without an [electrode] table.")
        return found

    def carried(self) -> Iterator[Carried]:
        cores = self.design.cores
        for place in range(spec.MOST_CHIPS * cores):
            chip, core = divmod(place, cores)
            bits = range(cores - 1 - core, cores * spec.WORD_BITS, cores)
            yield from (each._replace(copy=chip) for each in field("miso", bits, place=place))

    def model(self, channels: range) -> ChipModel:
        from nefil.chips.rhd2000.model import Rhd2000Model  # Numba is slow to import.

        return Rhd2000Model(self.design, len(channels))

    def decoder(self, channels: int, settings: Settings) -> Decoder:
        return _Codes(settings)

    def overloaded(self, words: np.ndarray) -> np.ndarray:
        codes = _Codes(self.setup.settings).decode(words).signal
        return (codes >= _TOP_CODE) | (codes < -_TOP_CODE)

    def health(self, counters: Mapping[str, int], last: Mapping[str, np.ndarray]) -> list[Check]:
        return list(bus.checks(counters, self.setup.settings))

    def logs(self, read: Callable[[str, int], int]) -> dict[str, list[dict[str, object]]]:
        return {"commands": bus.command_log(read)}

    def measure_impedance(
        self, take: Take, frequency_hz: float, current_a: float | None, channels: np.ndarray
    ) -> Impedance:
        return measure_impedance(self.setup, self.design, take, frequency_hz, current_a, channels)

    def experiments(self) -> "Sequence[Experiment]":
        from nefil.chips.rhd2000.figures import EXPERIMENTS  # Only `nefil reproduce` needs them.

        return EXPERIMENTS

    def step_uv(self, settings: Settings) -> float:
        return spec.STEP_UV

    converter_step_uv = step_uv

    def channel_delays_s(self, settings: Settings) -> np.ndarray:
        words = np.arange(self.setup.channels) % spec.AMPLIFIERS
        return -words / (spec.SCAN_WORDS * settings["sample_rate"])

    def leakage(self, path: str) -> np.ndarray | None:
        signs = np.sign(self._drawn(b"rejection"))[: self.setup.channels]
        return signs * _COMMON_MODE_SHARE if path == "common" else None

    def nonlinearity(self, settings: Settings, peak_uv: float) -> float:
        return 0.0 if self.setup.ideal else theory.compression(peak_uv)
