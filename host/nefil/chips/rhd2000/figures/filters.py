"""The two analog corners at every setting that the data sheet lists, and the DSP's."""

import numpy as np

from nefil.chips.rhd2000.bandwidth import LOWER_DACS, UPPER_DACS
from nefil.measure import frequency_response
from nefil.reproduce import EMERGENT, FITTED, Bench, Figure, Findings, Plot, experiment, percent
from nefil.scenario import program_of
from nefil.signals.program import voltage_steps
from nefil_gateware.chips.rhd2000 import spec

PLAIN = {
    "sample_rate": 30e3,
    "upper_cutoff": 7.5e3,
    "lower_cutoff": 1.0,
    **dict.fromkeys(("dsp", "absolute", "off_chip", "fast_settle"), False),
}
"""The data sheet's example."""
_RATE_HZ, _TONE_V, _ALIASED_SCANS = 30e3, 4e-3, 1000
_DSP_SHARES = {1: 0.1103, 4: 0.01027, 8: 0.0006229, 12: 0.00003886, 15: 0.000004857}


def _gains(bench: Bench, upper_hz: float, first_hz: float, step_hz: float) -> np.ndarray:
    """Of a tone on each of 32 amplifiers, once the filter has settled."""
    tones = {"kind": "sine", "frequency": first_hz, "frequency_step": step_hz, "amplitude": _TONE_V}
    settings = PLAIN | {"upper_cutoff": upper_hz, "lower_cutoff": 0.1}
    recording = bench.record(
        tones,
        channels=spec.AMPLIFIERS,
        seconds=max(30 / upper_hz, 0.02),
        ideal=True,
        settings=settings,
    )
    hertz = first_hz + step_hz * np.arange(spec.AMPLIFIERS)
    settled = recording.microvolts[len(recording) // 4 :]
    return np.abs(frequency_response(settled, _RATE_HZ, hertz, _TONE_V * 1e6).gain)


def _aliased(bench: Bench, upper_hz: float, tone_hz: float) -> np.ndarray:
    """No scenario has a tone above half its rate, so this one goes straight into the model."""
    settings = PLAIN | {"upper_cutoff": upper_hz}
    program = program_of(bench.scenario(channels=spec.AMPLIFIERS, ideal=True, settings=settings))
    times_s = np.arange(_ALIASED_SCANS * spec.TICKS_PER_SCAN) / program.tick_rate_hz
    tone = voltage_steps(_TONE_V * np.sin(2 * np.pi * tone_hz * times_s)).astype(np.int32)
    voltage = np.repeat(tone[:, None], program.running_channels, axis=1)
    chip = program.chip
    words, _ = chip.model(range(program.running_channels)).run(program.registers, 0, voltage)
    codes = chip.decoder(spec.AMPLIFIERS, chip.setup.settings).decode(words).signal
    hertz = np.full(spec.AMPLIFIERS, tone_hz)
    settled_uv = codes[chip.settle_frames :] * spec.STEP_UV
    return np.abs(frequency_response(settled_uv, _RATE_HZ, hertz, _TONE_V * 1e6).gain)


def _against_nominal(title: str, nominal_hz: np.ndarray, measured_hz: np.ndarray) -> Plot:
    plot = Plot(title, "At each setting in the data sheet.", "Nominal (Hz)", "Departure (%)")
    plot.axes.semilogx(nominal_hz, 100 * (measured_hz / nominal_hz - 1), "o-")
    return plot


@experiment()
def upper_corners(bench: Bench) -> Findings:
    """The low-pass's corner, for the data sheet's 17 settings of RH1 and RH2."""
    nominal_hz = np.array(list(UPPER_DACS), float)
    tones_hz = nominal_hz * 1.01  # 15 kHz itself is half the rate.
    gains = np.array(
        [
            (
                _gains(bench, upper, tone, 0)
                if tone < _RATE_HZ / 2
                else _aliased(bench, upper, tone)
            ).mean()
            for upper, tone in zip(nominal_hz, tones_hz, strict=True)
        ]
    )
    measured_hz = tones_hz / (gains**-2 - 1) ** (1 / 6)
    yield Figure(
        "Upper corner over nominal, 100 Hz–20 kHz",
        "",
        paper=1,
        measured=measured_hz / nominal_hz,
        tolerance=percent(5),
        origin=FITTED,
        method="From the gain 1% above the nominal corner; for 15 and 20 kHz at the alias, on the "
        "model whatever the target. The resistors' laws are Intan's own fit to its table.",
    )
    yield _against_nominal("Upper corner", nominal_hz, measured_hz)


@experiment()
def roll_off(bench: Bench) -> Findings:
    """The low-pass's shape."""
    hertz = 250.0 * np.arange(1, spec.AMPLIFIERS + 1)
    gains_db = 20 * np.log10(_gains(bench, 1e3, hertz[0], hertz[0]))
    yield Figure(
        "Roll-off",
        "dB/decade",
        paper=-60,
        measured=(gains_db[-1] - gains_db[len(hertz) // 2 - 1]) / np.log10(2),
        tolerance=percent(3),
        origin=EMERGENT,
        method="From 4 to 8 kHz, with the corner at 1 kHz.",
    )
    plot = Plot("Low-pass", "With the corner at 1 kHz.", "Frequency (Hz)", "Gain (dB)")
    plot.axes.semilogx(hertz, gains_db, "o", label="measured")
    plot.axes.semilogx(
        hertz, -10 * np.log10(1 + (hertz / 1e3) ** 6), label="third-order Butterworth"
    )
    plot.axes.set_xlim(100, 10e3)
    yield plot


def _step_uv(bench: Bench, seconds: float, **settings: float) -> np.ndarray:
    step = {"at": 1 / _RATE_HZ, "signal": [{"kind": "offset", "level": _TONE_V}]}
    return bench.record(
        channels=1, seconds=seconds, ideal=True, changes=[step], settings=PLAIN | settings
    ).microvolts[:, 0]


@experiment()
def lower_corners(bench: Bench) -> Findings:
    """The high-pass's corner, for the data sheet's 25 settings of RL."""
    nominal_hz, measured_hz = np.array(list(LOWER_DACS), float), np.empty(len(LOWER_DACS))
    for n, hertz in enumerate(nominal_hz):
        tail = _step_uv(bench, min(0.5 / hertz, 0.2), lower_cutoff=hertz, upper_cutoff=20e3)[8:]
        slope = np.polyfit(np.arange(len(tail)) / _RATE_HZ, np.log(tail), 1)[0]
        measured_hz[n] = -slope / (2 * np.pi)
    yield Figure(
        "Lower corner over nominal, 0.1–500 Hz",
        "",
        paper=1,
        measured=measured_hz / nominal_hz,
        tolerance=percent(12),
        origin=FITTED,
        method="From the decay of a 4 mV step. Intan's own law for RL is up to 10% off its table.",
    )
    yield _against_nominal("Lower corner", nominal_hz, measured_hz)


@experiment()
def dsp_corners(bench: Bench) -> Findings:
    """The digital high-pass's corner, as a share of the sample rate."""
    given = _step_uv(bench, 0.2)
    for cutoff, share in _DSP_SHARES.items():
        passed = _step_uv(bench, 0.2, dsp=True, dsp_cutoff=cutoff)
        # One pole takes away a fixed share of all that it has passed.
        kept = slice(max(8 << cutoff, 16))
        leak = np.polyfit(np.cumsum(passed)[:-1][kept], (given - passed)[1:][kept], 1)[0]
        yield Figure(
            f"DSP corner, N = {cutoff}",
            "ppm of the rate",
            paper=share * 1e6,
            measured=-np.log1p(-leak) / (2 * np.pi) * 1e6,
            tolerance=percent(0.5),
            origin=EMERGENT,
            method="The pole that takes a step's samples without the DSP to those with it.",
        )
