"""Impedance from the samples: the check's sine on one electrode at a time."""

import math

import numpy as np

from nefil.chip import Settings, Setup
from nefil.chips.rhd2000 import theory
from nefil.chips.rhd2000.script import REWRITE_SCANS
from nefil.chips.rhd2000.zcheck import CAPACITORS_F, Sine
from nefil.errors import InputError
from nefil.impedance import Impedance, Take
from nefil.parameters import blamed
from nefil_gateware.chips.rhd2000 import spec

_MOST_V = 3e-3
"""A chosen current raises no more, so that the amplifier's compression stays below 1 %."""
_DAC_PEAK_V = 0.6
_SETTLE_SCANS, _FIT_SCANS = 3 * REWRITE_SCANS, spec.LOOP_SCANS


class _Meter:
    def __init__(self, setup: Setup, take: Take, frequency_hz: float, chip_channels: int) -> None:
        self._setup, self._take, self._chip_channels = setup, take, chip_channels
        self._change = {"impedance_check": True, "impedance_frequency": frequency_hz}

    def sine(self, current_a: float) -> Sine:
        with blamed("settings"):
            return Sine.of({**self._setup.settings, **self._change, "impedance_current": current_a})

    def measure(self, channel: int, current_a: float) -> tuple[complex, float, float, bool]:
        """Ohms, their error, the current, and whether it clipped."""
        settings, sine = self._setup.settings, self.sine(current_a)
        change = {
            "impedance_channel": channel % self._chip_channels,
            "impedance_current": current_a,
        }
        seconds = (_SETTLE_SCANS + _FIT_SCANS) / sine.rate_hz
        recording, overdriven = self._take(self._change | change, seconds)
        volts = recording.microvolts[_SETTLE_SCANS:, channel] * 1e-6
        scans = recording.first_sample + _SETTLE_SCANS + np.arange(len(volts))
        turns = math.tau * sine.hertz * (scans + channel % spec.AMPLIFIERS / spec.SCAN_WORDS)
        turns /= sine.rate_hz
        # A parabola takes up the offset, and what switching left on the electrode.
        drift = np.vander(np.linspace(-1, 1, len(volts)), 3)
        design = np.column_stack([np.cos(turns), -np.sin(turns), drift])
        weights = np.linalg.lstsq(design, volts, rcond=None)[0]
        error_v = np.std(volts - design @ weights) * math.sqrt(2 / len(volts))
        per_ohm = sine.phasor_a() * theory.response(settings, True, np.array([sine.hertz]))[0]
        ohms = complex(*weights[:2]) / per_ohm
        return ohms, error_v / abs(per_ohm), abs(sine.phasor_a()), bool(overdriven[channel])

    def ranging(self, channel: int, hertz: float) -> tuple[complex, float, float, bool]:
        least_a, *_, most_a = (math.tau * hertz * f * _DAC_PEAK_V for f in CAPACITORS_F.values())
        trial = ohms, error_ohm, _, clipped = self.measure(channel, least_a)
        current_a = min(_MOST_V / (abs(ohms) + 3 * error_ohm + 1), most_a, 200e-9)
        return trial if clipped or current_a < 2 * least_a else self.measure(channel, current_a)


def measure_impedance(
    setup: Setup,
    design: spec.Rhd2000,
    take: Take,
    frequency_hz: float,
    current_a: float | None,
    channels: np.ndarray,
) -> Impedance:
    """The amplifier's 12 pF lie across each electrode, and are part of the result."""
    settings: Settings = setup.settings
    if settings["master"] != "soc" or settings["absolute"] or settings["fast_settle"]:
        raise InputError('impedance needs master = "soc", and `absolute` and `fast_settle` off.')
    meter = _Meter(setup, take, frequency_hz, design.chip_channels)
    hertz = meter.sine(current_a or math.tau * frequency_hz * 1e-12 * _DAC_PEAK_V).hertz
    found = [
        meter.ranging(channel, hertz) if current_a is None else meter.measure(channel, current_a)
        for channel in channels.tolist()
    ]
    before = {name: value for name, value in settings.items() if name.startswith("impedance_")}
    take(before, _SETTLE_SCANS / settings["sample_rate"])
    ohms, errors_ohm, currents_a, clipped = map(np.array, zip(*found, strict=True))
    ohms[clipped], errors_ohm[clipped] = complex(np.nan, np.nan), np.nan
    return Impedance(hertz, channels, ohms, errors_ohm, currents_a, clipped)
