"""autorange32 as the rest of the host sees it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nefil.carried import Carried, field, places, whole_words
from nefil.checks.expectation import Check
from nefil.checks.port import port_check
from nefil.chip import Chip, ChipModel, Decoder, Settings, Setup
from nefil.chips.autorange32 import analog, decode, theory
from nefil.chips.autorange32.driver import SearchDriver
from nefil.chips.autorange32.probes import PROBES, Record, is_packed
from nefil.chips.autorange32.settings import FIXED, SETTINGS, registers, servo_shift
from nefil.driver import Driver, Port
from nefil.errors import InputError
from nefil.recording import StreamKind
from nefil.units import format_channels
from nefil_gateware.chips.autorange32 import spec

if TYPE_CHECKING:
    from nefil.reproduce import Experiment
    from nefil.signals.program import Program

_COLUMNS, _PITCH_UM = 8, 300.0
_HIGHPASS_TIMES = 9
"""Time constants in which the high-pass forgets the search."""
_CIC_WORDS = 2


def _start_up_words(settings: Settings) -> int:
    """Decimated words from the bring-up to time zero."""
    servo = {
        "off": 0,
        "search": spec.DAC_BITS * int(settings["servo_window"]),
        # A clipped word moves the code by 2^(13 − shift), and the last part is exponential.
        "linear": 1 << max(servo_shift(settings) - 4, 4),
    }[settings["servo"]]
    filtered = settings["mode"] == 1 and settings["highpass_shift"]
    return servo + _CIC_WORDS + (_HIGHPASS_TIMES << settings["highpass_shift"] if filtered else 0)


class Autorange32(Chip):
    design = spec.DESIGNS[1]
    summary = "32 ECoG channels with spatial delta coding, a DC servo and auto-ranging"
    source = "A 32-channel time-multiplexed, artifact-aware recording system in 180 nm CMOS"
    settings = SETTINGS
    fixed_settings = FIXED
    frames_per_sample = 1
    settle_frames = _start_up_words({each.name: each.default for each in SETTINGS})
    noise_band_hz = (0.5, 187.0)
    independent_channels = False

    response = staticmethod(theory.response)
    noise_psd = staticmethod(theory.noise_psd)

    def configured(self, setup: Setup) -> Self:
        settings = setup.settings
        if settings["delta"] and (settings["mode"] == 2 or settings["sensing"] == "bipolar"):
            raise InputError(
                "delta: the coder works only with mode = 1 and sensing = monopolar. Bipolar "
                "sensing gives differences by itself, in either mode."
            )
        chip = super().configured(setup)
        chip.design = spec.PACKED_DESIGN if is_packed(settings) else spec.DESIGNS[settings["mode"]]
        chip.settle_frames = (
            _start_up_words(settings) * spec.DECIMATION // chip.design.ticks_per_frame
        )
        chip.sums_channels = decode.is_differential(settings)
        chip.noise_band_hz = self.noise_band_hz if settings["mode"] == 1 else (0.5, 3000.0)
        return chip

    def demo(self, channels: int | None) -> dict[str, Any]:
        count = channels or spec.CHANNELS
        pulses = {"kind": "pulses", "amplitude": "40 mV", "frequency": 1, "width": "100 ms"}
        return {
            "chip": self.name,
            "channels": count,
            "seconds": 4,
            "settings": {"probes": ["servo_code", "range_code"]},
            "signal": [
                {"kind": "sine", "frequency": 11, "frequency_step": 2, "amplitude": "200 uV"},
                {"kind": "offset", "spread": "20 mV"},
                pulses | {"start": "300 ms", "channels": f"{count * 3 // 4}-{count - 1}"},
            ],
        }

    def positions_um(self, channels: int) -> np.ndarray:
        """The paper gives the pitch. Rows that wind keep each channel beside the one before."""
        row, place = np.divmod(np.arange(channels), _COLUMNS)
        return np.column_stack([np.where(row % 2, _COLUMNS - 1 - place, place), row]) * _PITCH_UM

    def registers(self, settings: Settings, ideal: bool) -> dict[str, np.ndarray]:
        return registers(settings, ideal, self.setup.seed)

    def warnings(self, program: "Program", settings: Settings) -> list[str]:
        offsets_v = program.total("offset")[: program.channels]
        if settings["sensing"] == "bipolar":
            offsets_v = np.diff(offsets_v, prepend=0)
        beyond = np.flatnonzero(np.abs(offsets_v) > analog.DAC_REACH_V).tolist()
        reach = (
            f"The offset that channels {format_channels(beyond)} sense lies beyond the DAC's "
            f"±{analog.DAC_REACH_V * 1e3:.0f} mV."
        )
        return theory.instabilities(settings) + [reach] * bool(beyond)

    def driver(self, port: Port) -> Driver:
        return SearchDriver(port, self.design.bring_up_frames)

    def carried(self) -> Iterator[Carried]:
        if not is_packed(self.setup.settings):
            yield from whole_words(spec.LINES)
            return
        sent = {"code": ("data", 0), "search_bits": ("servo", 0)}
        sent |= {f"{line}_code": (line, spec.CODE_SHIFT) for line in ("servo", "dac")}
        for name, bits in places(spec.PACKED).items():
            pin, first = sent[name]
            yield from field(pin, range(first, first + len(bits)), bits.start)

    def model(self, channels: range) -> ChipModel:
        from nefil.chips.autorange32.model import Autorange32Model  # Numba is slow to import.

        return Autorange32Model()

    def decoder(self, channels: int, settings: Settings) -> Decoder:
        return decode.Microcontroller(channels, settings, self.setup.ideal, self.setup.seed)

    def memory_samples(self, settings: Settings) -> float:
        return decode.memory_samples(settings)

    def streams(self, settings: Settings) -> Mapping[str, StreamKind]:
        return {name: PROBES[name][0] for name in settings["probes"]}

    def overloaded(self, words: np.ndarray) -> np.ndarray:
        return decode.spread(Record(words, self.setup.settings).clipped, self.setup.settings)

    def health(self, counters: Mapping[str, int], last: Mapping[str, np.ndarray]) -> list[Check]:
        checks, channels = [port_check(counters)], range(self.setup.channels)
        if last and self.setup.settings["servo"] == "search" and not counters["search_bits"]:
            missed = [n for n in channels if counters["search_missed"] >> n & 1]
            detail = (
                f"it did not bring channels {format_channels(missed)} into the converter's range"
                if missed
                else f"it brought all {len(channels)} channels into the converter's range"
            )
            checks.append(Check("offset search", not missed, detail))
        return checks

    def experiments(self) -> "Sequence[Experiment]":
        from nefil.chips.autorange32.figures import EXPERIMENTS

        return EXPERIMENTS

    def step_uv(self, settings: Settings) -> float:
        fraction_bits = spec.WORD_FRACTION_BITS * (settings["mode"] == 1)
        return self.converter_step_uv(settings) / (1 << fraction_bits)

    def converter_step_uv(self, settings: Settings) -> float:
        return analog.code_v(settings) * 1e6

    def quantisation_psd(self, settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
        own = theory.quantisation_psd(settings, frequencies_hz)
        if settings["sensing"] == "monopolar":
            return own
        # Decoding adds up every earlier conversion. How much of each one's noise gets through
        # depends on its dither, so it counts with the quantisation.
        hertz = np.maximum(frequencies_hz, 1e-3)
        gain = np.abs(self.response(settings, True, hertz))
        noise = self.noise_psd(settings, self.setup.ideal, hertz) * 1e12 * gain**2
        return own[:, None] + np.outer(own + noise, range(self.setup.channels))

    def nonlinearity(self, settings: Settings, peak_uv: float) -> float:
        full_scale_uv = 512 * self.converter_step_uv(settings)
        share = min(peak_uv / full_scale_uv + 0.1, 1.0)
        return 0.0 if self.setup.ideal else float(settings["distortion"] * share**2)

    def leakage(self, path: str) -> np.ndarray:
        rejection_db = self.setup.settings["cmrr" if path == "common" else "psrr"]
        return np.full(self.setup.channels, 10 ** (-rejection_db / 20))

    def delay_s(self, settings: Settings) -> float:
        return 0.0
