"""The same records, measured by an implementation from outside this project."""

import numpy as np
import pytest

from nefil import measure

toolbox = pytest.importorskip("adctoolbox")

SAMPLES, CYCLES = 1 << 16, 2179
SINE = np.sin(2 * np.pi * CYCLES * np.arange(SAMPLES) / SAMPLES + 0.2)


def converted(wave, bits):
    """By a noisy and bent converter with uneven codes, whose range is ±1."""
    random, half = np.random.default_rng(bits), 2 ** (bits - 1)
    edges = np.arange(1 - half, half) + random.uniform(-0.2, 0.2, 2 * half - 1)
    bent = half * (wave + 0.002 * wave**2 - 0.004 * wave**3)
    return np.searchsorted(edges, bent + random.normal(0, 0.3, len(wave)))


@pytest.mark.parametrize("bits", [8, 10, 14])
def test_dynamic_figures_agree(bits):
    codes = converted(0.95 * SINE, bits)
    ours = measure.dynamic_figures(codes, SAMPLES, harmonics=5)
    # Its method 3 sums the noise as IEEE 1241 does; its default estimates it from a median.
    theirs = toolbox.analyze_spectrum(1.0 * codes, max_harmonic=5, nf_method=3, create_plot=False)
    for name in ("sndr", "snr", "sfdr", "thd"):
        assert getattr(ours, f"{name}_db") == pytest.approx(theirs[f"{name}_dbc"], abs=0.1)
    assert ours.enob_bits == pytest.approx(theirs["enob"], abs=0.02)


def test_sine_fits_agree():
    codes = converted(0.95 * SINE, 10)[:5000]
    ours = measure.fit_sine4(codes, 1)
    theirs = toolbox.fit_sine_4param(codes.astype(float), max_iterations=20)
    assert (ours.frequency_hz, ours.amplitude_uv, ours.offset_uv, ours.residual_rms_uv) == (
        pytest.approx([theirs[key] for key in ("frequency", "amplitude", "dc_offset", "rmse")])
    )


def test_ramp_histograms_agree():
    codes = converted(np.linspace(-1.05, 1.05, SAMPLES), 8)
    ours = measure.ramp_histogram(codes)
    theirs = toolbox.analyze_inl_from_ramp(codes, num_bits=8, create_plot=False)
    np.testing.assert_allclose(ours.dnl_lsb, theirs["dnl"], atol=1e-9)
    np.testing.assert_allclose(ours.inl_lsb, theirs["inl"][:-1], atol=1e-9)


def test_sine_histograms_agree():
    codes = converted(1.05 * SINE, 8)
    ours = measure.sine_histogram(codes)
    theirs = toolbox.analyze_inl_from_sine(codes, num_bits=8, clip_percent=0, create_plot=False)
    # It scales the 254 inner codes to a width of 256.
    np.testing.assert_allclose(ours.dnl_lsb, theirs["dnl"] * 254 / 256, atol=1e-9)
    np.testing.assert_allclose(ours.inl_lsb[1:], theirs["inl"][:-1] * 254 / 256, atol=1e-9)
