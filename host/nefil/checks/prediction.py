"""From a scenario to what theory expects of its recording."""

from collections import defaultdict
from itertools import zip_longest

import numpy as np

from nefil.checks.expectation import Expectation, ExpectedTone
from nefil.faults import shown_channels
from nefil.scenario import Scenario, program_of
from nefil.timeline import changes_within


def predict(scenario: Scenario) -> Expectation:
    program, settings = program_of(scenario), scenario.settings
    chip = program.chip

    def gain(frequencies_hz: np.ndarray) -> np.ndarray:
        return np.abs(chip.response(settings, scenario.ideal, frequencies_hz))

    phasors_v: dict[tuple[int, float], complex] = defaultdict(complex)
    electrodes = program.electrodes
    cut = electrodes.cut if electrodes else np.zeros(scenario.channels, bool)
    for tone in program.reaching_tones():
        phasors_v[tone.channel, tone.frequency_hz] += tone.phasor_v
    gains = gain(np.array([hertz for _, hertz in phasors_v], float))
    by_channel = chip.channel_gains(settings)
    carried = set(scenario.link_channels or range(scenario.channels))
    tones = [
        ExpectedTone(channel, hertz, float(abs(phasor_v) * factor * by_channel[channel] * 1e6))
        for ((channel, hertz), phasor_v), factor in zip(phasors_v.items(), gains, strict=True)
        if abs(phasor_v) > 1e-12 and channel in carried
    ]

    def noise_psd(frequencies_hz: np.ndarray) -> np.ndarray:
        hertz = np.maximum(frequencies_hz, 1e-3)
        total = np.tile(chip.noise_psd(settings, scenario.ideal, hertz)[:, None], scenario.channels)
        for channels, psd in program.noise_psds:
            total[:, channels] += psd(hertz)[:, None] * ~cut[list(channels)]
        for channels, psd in program.site_psds:
            total[:, channels] += psd(hertz)[:, None]
        if electrodes and not scenario.ideal:
            total += np.outer(electrodes.noise_psd(hertz), electrodes.scales)
        return total * 1e12 * np.outer(gain(hertz), by_channel) ** 2

    return Expectation(
        rate_hz=chip.rate_hz,
        channels=scenario.channels,
        step_uv=chip.converter_step_uv(settings),
        tones=tones,
        noise_band_hz=chip.noise_band_hz,
        noise_psd=noise_psd,
        quantisation_psd=lambda hertz: chip.quantisation_psd(settings, hertz),
        nonlinearity=lambda peak_uv: chip.nonlinearity(settings, peak_uv),
        unpredictable=frozenset(each for each in program.unpredictable if not cut[each]),
        unsteady=frozenset(_unsteady(scenario)),
    )


def _unsteady(scenario: Scenario) -> set[int]:
    """The channels that the start-up, a change or a fault shows on."""
    program = program_of(scenario)
    touched = {channel for each in scenario.faults for channel in shown_channels(each, program)}
    changes = changes_within(scenario)
    if scenario.record_startup or any(change["settings"] for change in changes):
        return set(range(scenario.channels))
    for signals in (change["signals"] for change in changes if change["signals"] is not None):
        for pair in zip_longest(scenario.signals, signals):
            if pair[0] != pair[1]:
                touched.update(channel for each in pair if each for channel in each["channels"])
    return touched
