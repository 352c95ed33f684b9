"""The "noise floor" check."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nefil.checks import tolerances
from nefil.checks.expectation import Expectation, ExpectedTone
from nefil.checks.findings import Findings, verdict
from nefil.checks.spectra import Spectrum
from nefil.checks.summary import Summary
from nefil.checks.wording import band, channel_list, microvolts
from nefil.measure.spectrum import LOBE_BINS, alias_hz

_MIN_INDEPENDENT_BINS = 25
"""With fewer, chance alone would excuse noise of half or twice the expected size."""
_CHUNK_BINS = 64
_HARMONIC_SHARE = 1e-5
"""The strongest tone's harmonics are left out if, at this share of its power, they would show."""


@dataclass(frozen=True)
class _Powers:
    """Each channel's µV² in the bins that are free of tones."""

    measured: np.ndarray
    random: np.ndarray
    quantisation: np.ndarray
    independent_bins: np.ndarray
    whole_band: np.ndarray
    """The expected µV² in all of the band's bins."""


def check_noise(
    summary: Summary, expectation: Expectation, excluded: Mapping[int, str]
) -> Findings:
    gapless = summary.levels.count == summary.samples
    too_few = "run too short" if gapless else "too few samples between gaps"
    reasons = np.full(summary.channels, too_few, object)
    tones: dict[int, list[ExpectedTone]] = defaultdict(list)
    for tone in expectation.tones:
        tones[tone.channel].append(tone)

    spectrum = summary.spectra.spectrum()
    powers = None if spectrum is None else _band_powers(summary, spectrum, expectation, tones)
    if powers is not None:
        reasons[powers.independent_bins >= _MIN_INDEPENDENT_BINS] = ""
    left_out: dict[str, list[int]] = defaultdict(list)
    for channel in summary.carried:
        left_out[excluded.get(channel, reasons[channel])].append(channel)
    judged = np.array(left_out.pop("", []), int)
    sentences = [
        f"The noise floor of {channel_list(channels)} was not judged: {reason}."
        for reason, channels in left_out.items()
    ]
    if powers is None or not len(judged):
        return Findings([], sentences)

    tone_power = np.array([sum(t.amplitude_uv**2 / 2 for t in tones[c]) for c in judged.tolist()])
    peaks_uv = [sum(tone.amplitude_uv for tone in tones[c]) for c in judged.tolist()]
    # Intermodulation has at most a third of the compression's size.
    bent = tolerances.DISTORTION + (np.array([*map(expectation.nonlinearity, peaks_uv)]) / 3) ** 2
    measured_uv, expected_uv, low_uv, high_uv = _limits_uv(powers, judged, bent * tone_power)
    # With nothing to dither it, a converter that rests mid-code swallows small noise.
    low_uv[np.maximum(peaks_uv, 2 * expected_uv) < expectation.step_uv] = 0.0
    allowed_uv = np.where(measured_uv > expected_uv, high_uv, low_uv) - expected_uv
    worst = int(np.argmax((measured_uv - expected_uv) / allowed_uv))
    check = verdict(
        "noise floor",
        "channel",
        channels=judged,
        wrong=(measured_uv < low_uv) | (measured_uv > high_uv),
        worst=(
            f"channel {judged[worst]}: {microvolts(measured_uv[worst])} rms in "
            f"{band(expectation.noise_band_hz)}, expected {microvolts(expected_uv[worst])} "
            f"({low_uv[worst]:.2f} to {high_uv[worst]:.2f})"
            + (f"; median {microvolts(float(np.median(measured_uv)))}" if len(judged) > 1 else "")
        ),
        left_out={reason: len(channels) for reason, channels in left_out.items()},
    )
    return Findings([check], sentences)


def _band_powers(
    summary: Summary,
    spectrum: Spectrum,
    expectation: Expectation,
    tones: Mapping[int, Sequence[ExpectedTone]],
) -> _Powers:
    frequencies_hz = spectrum.frequencies_hz
    bin_hz = frequencies_hz[1]
    low_hz, high_hz = expectation.noise_band_hz
    band_bins = np.flatnonzero(
        (frequencies_hz >= max(low_hz, bin_hz)) & (frequencies_hz <= high_hz)
    )
    free = _free_bins(spectrum, summary.rate_hz, expectation, tones)
    rounding = summary.step_uv**2 / 12 / (summary.rate_hz / 2)

    measured, random, quantisation, squares, whole_band = np.zeros((5, summary.channels))
    for first in range(0, len(band_bins), _CHUNK_BINS):
        bins = band_bins[first : first + _CHUNK_BINS]
        noise = expectation.noise_psd(frequencies_hz[bins])
        steps = expectation.quantisation_psd(frequencies_hz[bins]).reshape(len(bins), -1) + rounding
        measured += bin_hz * np.sum(spectrum.density[bins] * free[bins], axis=0)
        random += bin_hz * np.sum(noise * free[bins], axis=0)
        quantisation += bin_hz * np.sum(steps * free[bins], axis=0)
        squares += bin_hz**2 * np.sum((noise + steps) ** 2 * free[bins], axis=0)
        whole_band += bin_hz * np.sum(noise + steps, axis=0)
    independent = spectrum.averages * (random + quantisation) ** 2 / np.maximum(squares, 1e-300)
    return _Powers(measured, random, quantisation, independent, whole_band)


def _free_bins(
    spectrum: Spectrum,
    rate_hz: float,
    expectation: Expectation,
    tones: Mapping[int, Sequence[ExpectedTone]],
) -> np.ndarray:
    """Frequencies × channels: False near DC, near a tone, and near a large tone's harmonics."""
    free = np.ones(spectrum.density.shape, bool)
    free[: LOBE_BINS + 1] = False
    lobe = np.arange(-LOBE_BINS, LOBE_BINS + 1)
    for channel, own in tones.items():
        lines_hz = [tone.frequency_hz for tone in own]
        strongest = max(own, key=lambda tone: tone.amplitude_uv)
        if _HARMONIC_SHARE * strongest.amplitude_uv**2 / 2 > expectation.step_uv**2 / 12:
            lines_hz += [2 * strongest.frequency_hz, 3 * strongest.frequency_hz]
        centres = np.rint(alias_hz(lines_hz, rate_hz) / spectrum.frequencies_hz[1]).astype(int)
        free[np.clip(centres[:, None] + lobe, 0, len(free) - 1), channel] = False
    return free


def _limits_uv(powers: _Powers, channels: np.ndarray, distortion: np.ndarray) -> np.ndarray:
    """The measured, expected, lowest and highest rms, scaled up to the whole band."""
    random, quantisation = powers.random[channels], powers.quantisation[channels]
    expected = random + quantisation
    most = random + tolerances.QUANTISATION * quantisation + distortion
    # A power estimate is chi-squared, and its cube root is close to normal (Wilson and Hilferty).
    variance = 1 / (9 * powers.independent_bins[channels])
    reach = tolerances.SIGMAS * np.sqrt(variance)
    low = random * (1 - tolerances.NOISE) ** 2 * (1 - variance - reach) ** 3
    high = most * (1 + tolerances.NOISE) ** 2 * (1 - variance + reach) ** 3
    figures = np.array([powers.measured[channels], expected, low, high])
    return np.sqrt(figures * powers.whole_band[channels] / expected)
