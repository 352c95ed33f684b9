"""The amplifiers alone. The paper put a spectrum analyser on their output, before the multiplexer.

The emulated chip has no such pin, so these run the model's amplifiers whatever the target.
"""

import numpy as np

from nefil import calc
from nefil.chips.acspi16.figures.channel import codes_per_volt
from nefil.chips.acspi16.settings import AMPLIFIER_STEP_V
from nefil.measure import dynamic_figures, frequency_response, psd
from nefil.reproduce import (
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    experiment,
    percent,
    plus_minus,
)
from nefil.scenario import program_of
from nefil.signals.program import voltage_steps
from nefil_gateware.chips.acspi16 import spec

_RATE_HZ = spec.DESIGN.tick_rate_hz
_SETTLE_TICKS, _TONE_TICKS = 500, 12_500
_SMALL_V, _MID_BAND_HZ = 1e-3, 200.0
_ALONE = "At the model's amplifier, less the replica: "


def _outputs_v(bench: Bench, inputs_v: np.ndarray, **settings: float) -> np.ndarray:
    """From ticks × up to 16 channels, without the first ticks."""
    from nefil.chips.acspi16.model import AMPLIFIERS, Amplifiers  # Numba is slow to import.

    ticks, channels = inputs_v.shape
    voltage = np.zeros((ticks, AMPLIFIERS), np.int32)
    voltage[:, :channels] = voltage_steps(inputs_v)
    Amplifiers().run(program_of(bench.scenario(settings=settings)).registers, 0, voltage)
    kept = voltage[_SETTLE_TICKS:]
    return (kept[:, :channels] - kept[:, spec.REPLICA, None]) * AMPLIFIER_STEP_V


def _sines(hertz: np.ndarray, peaks_v: np.ndarray | float) -> np.ndarray:
    times_s = np.arange(-_SETTLE_TICKS, _TONE_TICKS) / _RATE_HZ
    return peaks_v * np.sin(2 * np.pi * np.outer(times_s, hertz))


def _gains(bench: Bench, hertz: np.ndarray) -> np.ndarray:
    outputs_v = _outputs_v(bench, _sines(hertz, _SMALL_V), gain_spread=0)
    return np.abs(frequency_response(outputs_v, _RATE_HZ, hertz, _SMALL_V).gain)


@experiment()
def roll_off(bench: Bench) -> Findings:
    """The amplifier's slope, well above its corner."""
    hertz = 50e3 / np.sqrt(2) ** np.arange(spec.CHANNELS)[::-1]
    gains_db = 20 * np.log10(_gains(bench, hertz))
    yield Figure(
        "Roll-off",
        "dB/decade",
        paper=-40,
        measured=(gains_db[-1] - gains_db[-3]) / np.log10(2),
        tolerance=percent(10),
        origin=FITTED,
        method=_ALONE + "from 25 to 50 kHz, where the paper's sweep ends.",
    )
    plot = Plot("Amplifier response", "Before the multiplexer.", "Frequency (Hz)", "Gain (dB)")
    plot.axes.semilogx(hertz, gains_db, "o-")
    yield plot


@experiment()
def noise(bench: Bench) -> Findings:
    """The amplifier's noise, the channel's, and the dynamic range."""
    tones_hz = np.geomspace(_MID_BAND_HZ, 50e3, spec.CHANNELS)
    gains = _gains(bench, tones_hz)
    shorted_v = np.zeros((_SETTLE_TICKS + round(5 * _RATE_HZ), 2))
    inputs_uv = _outputs_v(bench, shorted_v, gain_spread=0) / gains[0] * 1e6
    hertz, densities = psd(inputs_uv, _RATE_HZ, segment_samples=len(inputs_uv) // 2)
    density, band = densities.mean(axis=1), (hertz >= 0.4) & (hertz <= 50e3)
    noise_uv = np.sqrt(density[band].sum() * hertz[1])
    yield Figure(
        "Noise, 0.4 Hz–50 kHz",
        "µV",
        paper=4.27,
        measured=noise_uv,
        tolerance=percent(10),
        origin=FITTED,
        method=_ALONE + "5 s with shorted inputs, over the mid-band gain.",
    )

    near = (hertz >= _MID_BAND_HZ) & (hertz <= 10e3)
    flattened = density[near] / np.interp(hertz[near], tones_hz, gains / gains[0]) ** 2
    yield Figure(
        "Noise floor",
        "nV/√Hz",
        paper=35,
        expected=35 * 4.27 / 4.95,
        reason="35 nV/√Hz with a 1 kHz corner integrates to about 4.95 µV, not the paper's 4.27.",
        measured=np.sqrt(np.polyfit(1 / hertz[near], flattened, 1)[1]) * 1e3,
        tolerance=percent(10),
        origin=FITTED,
        method="The white term of a fit of white and 1/f noise to that spectrum, in 0.2–10 kHz.",
    )
    full_scale_v = (1 << spec.ADC_BITS - 1) / codes_per_volt(bench).mean()
    yield Figure(
        "Dynamic range",
        "dB",
        paper=53.17,
        measured=calc.dynamic_range_db(full_scale_v, noise_uv * 1e-6) if noise_uv else None,
        tolerance=plus_minus(1.5),
        origin=FITTED,
        method="The sine that fills the converter at 9 dB, by the channels' measured gain, over "
        "that noise. The converter's range was chosen to meet it.",
    )
    recording = bench.record(seconds=1, settings={"pga": 9})
    yield Figure(
        "Noise in the recording",
        "µV",
        paper=None,
        expected=np.hypot(4.27, recording.step_uv / np.sqrt(12)),
        measured=np.sqrt(recording.microvolts.var(axis=0).mean()),
        tolerance=percent(10),
        origin=FITTED,
        method="16 shorted channels for 1 s. The converter's steps add to the paper's figure.",
    )
    edges = np.unique(np.geomspace(3, band.sum(), 120).astype(int))
    smooth_hz, smooth = (np.add.reduceat(x, edges)[:-1] / np.diff(edges) for x in (hertz, density))
    plot = Plot("Amplifier noise", "Shorted inputs.", "Frequency (Hz)", "Density (nV/√Hz)")
    plot.axes.loglog(smooth_hz, np.sqrt(smooth) * 1e3)
    yield plot


@experiment()
def distortion(bench: Bench) -> Findings:
    """The amplifier's distortion against the size of a 1 kHz sine."""
    spans_mv = np.array([2, 3, 4, 5, 6, 7, 8.6, 10, 12, 14, 16])
    sines = _sines(np.full(len(spans_mv), 1e3), spans_mv / 2e3)
    outputs = _outputs_v(bench, sines, gain_spread=0).T
    shares = np.array([10 ** (dynamic_figures(each, _RATE_HZ).thd_db / 20) for each in outputs])
    yield Figure(
        "THD at 8.6 mVpp",
        "%",
        paper=1,
        measured=100 * shares[spans_mv == 8.6],
        tolerance=plus_minus(0.3),
        origin=FITTED,
        method=_ALONE + "ten harmonics of 1 kHz.",
    )
    plot = Plot("Amplifier distortion", "A 1 kHz sine.", "Input (mVpp)", "THD (%)")
    plot.axes.plot(spans_mv, 100 * shares, "o-", label="measured")
    plot.axes.plot(8.6, 1, "x", label="paper")
    yield plot
