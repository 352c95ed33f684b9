"""rapidmux32 as the rest of the host sees it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nefil.carried import WORD_BITS, Carried, field, places, sample
from nefil.checks.expectation import Check
from nefil.chip import Chip, ChipModel, Decoder, Settings, Setup
from nefil.chips.rapidmux32 import aliasing, decode, die, theory
from nefil.chips.rapidmux32.settings import (
    FIXED,
    SETTINGS,
    TOP_CODE,
    code_v,
    noise_levels,
    registers,
)
from nefil.chips.rapidmux32.timing import CONVERSION_S, Timing, duration
from nefil.errors import InputError
from nefil.recording import StreamKind
from nefil.signals.program import Program
from nefil.units import format_channels
from nefil_gateware.chips.rapidmux32 import spec

if TYPE_CHECKING:
    from nefil.reproduce import Experiment

_SETTLED = 1e-3
"""The paper's aim."""
_WIRES_A_ROW, _WIRE_PITCH_UM, _ROW_PITCH_UM = 8, 250.0, 375.0


class RapidMux32(Chip):
    design = spec.DESIGN
    summary = "up to 32 rapidly multiplexed electrodes, with windowed integration"
    source = "Sharma, Gardner, Strathman, Warren, Silver and Walker, Micromachines, 2018"
    settings = SETTINGS
    fixed_settings = FIXED
    frames_per_sample = 1
    settle_frames = spec.SEARCH_FRAMES + spec.BLOCK_FRAMES
    noise_band_hz = (300.0, 14_000.0)
    independent_channels = False

    overloaded = staticmethod(decode.overloaded)

    def configured(self, setup: Setup) -> Self:
        Timing.of(setup.settings, setup.channels)
        return super().configured(setup)

    def _timing(self, settings: Settings) -> Timing:
        return Timing.of(settings, self.setup.channels)

    def demo(self, channels: int | None) -> dict[str, Any]:
        channels = channels or spec.PAPER_RATIO
        return {
            "chip": self.name,
            "channels": channels,
            "seconds": 0.5,
            "electrode": {"preset": "microwire"},
            "signal": [
                {"kind": "offset", "spread": "20 mV"},
                {"kind": "sine", "channels": "0", "frequency": "1 kHz", "amplitude": "200 uV"},
                {
                    "kind": "spikes",
                    "channels": f"{min(1, channels - 1)}-{channels - 1}",
                    "units": max(channels // 2, 1),
                    "rate": 20,
                    "amplitude": "150 uV",
                },
            ],
        }

    def positions_um(self, channels: int) -> np.ndarray:
        """Microwires in rows of eight, as the paper's array had. The pitches are a choice."""
        row, wire = np.divmod(np.arange(channels), _WIRES_A_ROW)
        return np.column_stack([row * _ROW_PITCH_UM, wire * _WIRE_PITCH_UM])

    def registers(self, settings: Settings, ideal: bool) -> dict[str, np.ndarray]:
        return registers(settings, ideal, self.setup)

    def load(self, program: Program) -> None:
        settings = self.setup.settings
        timing = self._timing(settings)
        electrodes = aliasing.electrode_psds(program, timing)
        amplifier = 0.0 if program.ideal else settings["noise_density"] ** 2
        levels = noise_levels(amplifier + electrodes, timing)
        if levels.max() >> spec.NOISE_LEVEL_BITS:
            raise InputError(
                f"electrode: the noise of channel {levels.argmax()} is out of range. "
                "Give less `resistance` or `spread`."
            )
        program.table("slot_noise")[: timing.ratio] = levels
        aliasing.expect_aliases(program, timing, electrodes)

    def warnings(self, program: Program, settings: Settings) -> list[str]:
        timing, found = self._timing(settings), []
        if timing.windowed and timing.unsettled > _SETTLED:
            needed_s = -np.log(_SETTLED) * timing.time_constant_s
            found.append(
                f"With {timing.ratio} channels the amplifier has {duration(timing.settling_s)} to "
                f"settle and needs {duration(needed_s)} for {_SETTLED:.1%}: {timing.unsettled:.2%} "
                f"of each step is left as the window opens, and a channel shows in the next at "
                f"{20 * np.log10(timing.crosstalk):.0f} dB. Give more `settling` or `bandwidth`."
            )
        if (between_s := timing.slot_s - timing.window_s) < CONVERSION_S * 0.999:
            found.append(
                f"The windows lie {duration(max(between_s, 0))} apart, and the real converter "
                f"needs {duration(CONVERSION_S)}. The emulated one converts all the same."
            )
        return found + self._beyond_range(program, settings)

    def _beyond_range(self, program: Program, settings: Settings) -> list[str]:
        coarse_v, fine_v = die.dac_levels_v(
            self.setup.seed, settings["dac_mismatch"], program.ideal
        )
        low_v, high_v = coarse_v[[0, -1]] + fine_v[[0, -1]]
        slack_v = settings["drift_limit"] * TOP_CODE * code_v(settings, self._timing(settings))
        offsets_v = program.total("offset")[: program.channels]
        beyond = (offsets_v < low_v - slack_v) | (offsets_v > high_v + slack_v)
        if program.electrodes:
            beyond &= ~program.electrodes.cut
        if not beyond.any():
            return []
        return [
            f"The offsets of channels {format_channels(np.flatnonzero(beyond).tolist())} lie "
            f"beyond the DACs' range of {low_v * 1e3:.1f} to {high_v * 1e3:.1f} mV."
        ]

    def carried(self) -> Iterator[Carried]:
        sent = places(spec.BEATS)
        yield from sample("data", sent["result"])
        for name, bits in places(spec.STATUS).items():
            yield from field("data", sent[name], WORD_BITS + bits.start)

    def model(self, channels: range) -> ChipModel:
        from nefil.chips.rapidmux32.model import RapidMux32Model  # Numba is slow to import.

        return RapidMux32Model(self.setup.channels, len(channels))

    def decoder(self, channels: int, settings: Settings) -> Decoder:
        return decode.Demultiplexed()

    def streams(self, settings: Settings) -> Mapping[str, StreamKind]:
        return {"offset": decode.OFFSET}

    def health(self, counters: Mapping[str, int], last: Mapping[str, np.ndarray]) -> list[Check]:
        mask, searches = counters["saturated_channels"], counters["searches"]
        saturated = [n for n in range(spec.CHANNELS) if mask >> n & 1]
        verdict = (
            f"the DACs ran out of range on channels {format_channels(saturated)}"
            if saturated
            else "no DAC ran out of range"
        )
        detail = f"{verdict}; {searches:,} searches on {self.setup.channels} channels"
        checks = [Check("offsets", not saturated and searches >= self.setup.channels, detail)]
        if (broken := counters.get("broken_frames")) is not None:
            checks.append(Check("pins", not broken, f"{broken:,} frames of a wrong length"))
        return checks

    def experiments(self) -> "Sequence[Experiment]":
        from nefil.chips.rapidmux32.figures import EXPERIMENTS  # Only `nefil reproduce` needs them.

        return EXPERIMENTS

    def step_uv(self, settings: Settings) -> float:
        return code_v(settings, self._timing(settings)) * 1e6

    converter_step_uv = step_uv

    def response(self, settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
        return theory.response(self._timing(settings), frequencies_hz)

    def noise_psd(self, settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
        white = 0.0 if ideal else settings["noise_density"] ** 2
        return theory.folded_psd(self._timing(settings), white, frequencies_hz)

    def quantisation_psd(self, settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
        uneven = theory.UNEVEN_CODES * settings["capacitor_mismatch"] * (not self.setup.ideal)
        power = self.step_uv(settings) ** 2 * (1 / 12 + uneven**2)
        return np.full(np.shape(frequencies_hz), power / (self.rate_hz / 2))

    def channel_delays_s(self, settings: Settings) -> np.ndarray:
        return -np.arange(self.setup.channels) * self._timing(settings).slot_s

    def leakage(self, path: str) -> np.ndarray | None:
        share = 10 ** (-self.setup.settings["cmrr"] / 20)
        return np.full(self.setup.channels, share) if path == "common" else None

    def nonlinearity(self, settings: Settings, peak_uv: float) -> float:
        if self.setup.ideal or not peak_uv:
            return 0.0
        # The search may take the tones' own peak for offset, beside the half step that it leaves.
        step_uv = self.step_uv(settings)
        centre, swing = (
            np.array([die.FINE_STEP_V / 2 * 1e6 + peak_uv, peak_uv]) / step_uv / TOP_CODE
        )
        compression = theory.CUBIC * (3 * min(centre, 1 - swing) ** 2 + 3 / 4 * swing**2)
        uneven = 2 * theory.UNEVEN_CODES * settings["capacitor_mismatch"] * step_uv / peak_uv
        return float(compression + min(uneven, 0.25) + self._timing(settings).crosstalk)
