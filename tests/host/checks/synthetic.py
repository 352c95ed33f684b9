"""Recordings made with NumPy, and what theory would say of them."""

import numpy as np

from nefil.checks import Expectation, Summary

RATE_HZ = 30_000.0
STEP_UV = 0.305
CONVERTER_STEP_UV = 1.22


def noise_psd(frequencies_hz):
    """White noise with a 1/f corner, behind one pole: about 5.5 µV in 0.3–10 kHz."""
    return 0.071**2 * (1 + 120 / frequencies_hz) / (1 + (frequencies_hz / 5800) ** 2)


def expect(channels, tones=(), *, ideal=False, unpredictable=()):
    return Expectation(
        rate_hz=RATE_HZ,
        channels=channels,
        step_uv=CONVERTER_STEP_UV,
        tones=tones,
        noise_band_hz=(300.0, 10_000.0),
        noise_psd=lambda f: np.outer(noise_psd(f), np.full(channels, 0.0 if ideal else 1.0)),
        quantisation_psd=lambda f: np.full(len(f), CONVERTER_STEP_UV**2 / 6 / RATE_HZ),
        unpredictable=frozenset(unpredictable),
    )


def record(channels, seconds, tones=(), *, seed=0, noise=1.0, cubic=0.0):
    """int16 samples × channels on random offsets. `noise` scales all channels, or each one."""
    random = np.random.default_rng(seed)
    count = round(seconds * RATE_HZ)
    frequencies_hz = np.fft.rfftfreq(count, 1 / RATE_HZ)
    shape = np.sqrt(noise_psd(np.maximum(frequencies_hz, 1 / seconds)) * RATE_HZ / 2)
    white = np.fft.rfft(random.standard_normal((channels, count)))
    signal_uv = np.fft.irfft(white * shape, count) * np.reshape(noise, (-1, 1))
    for tone in tones:
        turns = tone.frequency_hz / RATE_HZ * np.arange(count) + random.random()
        signal_uv[tone.channel] += tone.amplitude_uv * np.sin(2 * np.pi * turns)
    signal_uv *= 1 - cubic * (signal_uv / 10_000) ** 2
    signal_uv += random.uniform(-500, 500, (channels, 1))
    return np.ascontiguousarray(4 * np.rint(signal_uv.T / CONVERTER_STEP_UV), np.int16)


def summarise(samples, tones=(), *, block=1000, valid=None, planned=None):
    summary = Summary(samples.shape[1], RATE_HZ, planned or len(samples), STEP_UV, tones)
    for first in range(0, len(samples), block):
        part = slice(first, first + block)
        summary.add(first, samples[part], None if valid is None else valid[part])
    return summary
