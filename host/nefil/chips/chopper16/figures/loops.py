"""The offset filter, the calibration and the booster."""

import numpy as np

from nefil import measure
from nefil.chips.chopper16.analog import Die
from nefil.chips.chopper16.figures.common import (
    FASTEST_HZ,
    OFFSETS,
    OFFSETS_V,
    both_bands_uv,
    sine,
    times_s,
)
from nefil.recording import Recording
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    at_most,
    between,
    experiment,
    percent,
    plus_minus,
)
from nefil_gateware.chips.chopper16.spec import BOOSTER, GAIN, OFFSET

_SEEDS = range(1, 101)
_ERRORS = {"gain_spread": 0.2, "amplifier_offset": 0, "amplifier_offset_spread": 0.05}
_DIES = (
    "100 seeds: both gains within ±20%, the amplifier's and the electrodes' offsets within ±50 mV."
)


@experiment(quick=True)
def band_split(bench: Bench) -> Findings:
    """Where the offset filter parts the spike band from the field potential."""
    hertz = np.geomspace(20, 9000, 16)
    signals = [sine(f, 0.5e-3, channels=str(n)) for n, f in enumerate(hertz)]
    recording = bench.record(*signals, seconds=0.2)
    spikes, field = (
        measure.frequency_response(band_uv, recording.rate_hz, hertz, 500.0)
        for band_uv in (recording.microvolts, recording.streams["lfp"].values)
    )
    yield Figure(
        "Split between the bands",
        "Hz",
        paper=300,
        measured=spikes.corners_hz(0.0)[0],
        tolerance=percent(10),
        origin=EMERGENT,
        method="Where the spike band is 3 dB below unity, from 16 sines. It takes a feedback gain "
        "of 1/8, which the paper does not list.",
    )
    plot = Plot("The two bands", "Sines of 0.5 mV.", "Frequency (Hz)", "Gain (dB)")
    plot.axes.semilogx(hertz, spikes.gain_db, ".-", label="signal")
    plot.axes.semilogx(hertz, field.gain_db, ".-", label="lfp")
    yield plot


def _last_ms(recording: Recording, flags: np.ndarray) -> float:
    """When the last flag ends. NaN if the recording ends first."""
    rows = np.flatnonzero(flags.any(axis=1))
    end = rows[-1] + 1 if len(rows) else 0
    return 1e3 * end / recording.rate_hz if end < len(recording) else np.nan


def _moving_ms(recording: Recording) -> float:
    streams, frames = recording.streams, 0
    for task, name, reach in (
        (OFFSET, "offset_code", 1.1),
        (GAIN, "gain_weight", 8),
        (BOOSTER, "booster_weight", 8),
    ):
        values = streams[name].values[:, 0]
        running = streams["task"].steps[:, 0] & task != 0
        frames += int(np.count_nonzero(running & (np.abs(values - values[-1]) > reach)))
    return 1e3 * frames / recording.rate_hz


@experiment()
def calibration(bench: Bench) -> Findings:
    """The whole calibration, on 100 dies."""
    plot = Plot(
        "Calibration",
        "Twelve dies. Each weight rests at the nominal 400 until its turn.",
        "Time from the reset (ms)",
        "Offset code",
        "Gain weight",
        "Booster weight",
    )
    ends_ms, needs_ms, errors, failures = [], [], [], 0
    probes = ("offset_code", "gain_weight", "booster_weight")
    for seed in _SEEDS:
        settings = _ERRORS | {"probes": [*probes, "task"], "distortion": 0}
        scenario = bench.scenario(
            *OFFSETS, seed=seed, seconds=0.07, record_startup=True, settings=settings
        )
        with bench.connect(scenario) as device:
            recording = device.record()
            verdicts = bench.chip.health(device.counters(), {})
        failures += not all(check.passed for check in verdicts)
        ends_ms.append(_last_ms(recording, recording.streams["task"].steps != 0))
        needs_ms.append(_moving_ms(recording))
        die = Die.drawn(scenario.settings, scenario.ideal, scenario.seed)
        offset, gain, boost = (recording.streams[name].values[:, 0] for name in probes)
        errors += [gain[-1] - die.weight(), boost[-1] - die.weight(booster=True)]
        if seed <= 12:
            for panel, trace in zip(plot.panels, (offset, gain, boost), strict=True):
                panel.plot(1e3 * times_s(recording)[:640], trace[:640], color="C0", linewidth=0.6)
    yield Figure(
        "End of the calibration",
        "ms",
        paper=30,
        measured=ends_ms,
        tolerance=at_most(),
        origin=FITTED,
        method=f"All three, by the firmware's schedule; the paper takes 30 ms a path. {_DIES}",
    )
    yield Figure(
        "Time that its loops need",
        "ms",
        paper=30,
        measured=needs_ms,
        tolerance=at_most(),
        origin=EMERGENT,
        method="While the offset code is over a step, or a weight over 8 counts, from its result.",
    )
    yield Figure(
        "Dies that did not converge by then",
        "",
        paper=None,
        measured=failures,
        tolerance=at_most(0),
        origin=EMERGENT,
        method="By the firmware's verdicts.",
    )
    yield Figure(
        "Error of the learnt weights",
        "counts",
        paper=None,
        expected=0,
        measured=errors,
        tolerance=plus_minus(1),
        origin=EMERGENT,
        method="Both paths' averaged weights, less 400 times their true gains. The converter is "
        "linear here, so that there is one true gain.",
    )
    yield plot


@experiment()
def band_sum(bench: Bench) -> Findings:
    """The two bands against the input, on 100 dies with no noise."""
    tones = ((37.0, 1e-3), (2130.0, 0.3e-3))
    errors_uv = []
    for seed in _SEEDS:
        recording = bench.record(
            *OFFSETS,
            *(sine(*tone) for tone in tones),
            seed=seed,
            seconds=0.06,
            settings=_ERRORS | {"noise": False},
        )
        waves_v = sum(peak * np.sin(2 * np.pi * f * times_s(recording)) for f, peak in tones)
        error_uv = both_bands_uv(recording) - 1e6 * np.add.outer(waves_v, OFFSETS_V)
        errors_uv.append(np.sqrt(np.mean(error_uv**2, axis=0)).max())
    yield Figure(
        "Error of the two bands' sum",
        "µV",
        paper=None,
        measured=errors_uv,
        tolerance=at_most(5),
        origin=EMERGENT,
        method=f"The worst channel's rms, DC included, with 1 mV at 37 Hz and 0.3 mV at "
        f"2.13 kHz. {_DIES}",
    )


@experiment()
def electrode_offset(bench: Bench) -> Findings:
    """A step of offset, and one that swings slowly."""
    recording = bench.record(changes=[{"at": 0, "signal": OFFSETS}], seconds=0.03)
    yield Figure(
        "Recovery from ±50 mV",
        "ms",
        paper=None,
        measured=_last_ms(recording, np.abs(recording.microvolts) > 20),
        tolerance=at_most(15),
        origin=EMERGENT,
        method="From steps of up to ±50 mV until every channel's spike band stays within 20 µV.",
    )
    plot = Plot("A step of offset", "Up to ±50 mV.", "Time (ms)", "lfp (mV)", "signal (mV)")
    bands_uv = (recording.streams["lfp"].values, recording.microvolts)
    for panel, band_uv in zip(plot.panels, bands_uv, strict=True):
        panel.plot(1e3 * times_s(recording)[:320], band_uv[:320] / 1e3, color="C0", linewidth=0.6)
    yield plot

    recording = bench.record(sine(0.6, 0.05), channels=1, seconds=2 / 0.6)
    yield Figure(
        "Attenuation of the offset",
        "dB",
        paper=54,
        measured=measure.cmrr_db(recording.microvolts[:, 0], recording.rate_hz, 0.6, 50e3),
        tolerance=plus_minus(1),
        origin=EMERGENT,
        method="Of 50 mV at 0.6 Hz in the spike band. It falls 20 dB a decade, and 0.6 Hz is "
        "a choice.",
    )


@experiment()
def booster(bench: Bench) -> Findings:
    """The paper's fastest tone through 100 kΩ."""

    def measured(**settings: object) -> tuple[float, float]:
        recording = bench.record(
            sine(FASTEST_HZ, 1e-3),
            sine(2, 5e-3),
            channels=1,
            seconds=0.5,
            electrode={"resistance": 100e3, "temperature": 0},
            settings={"probes": ["dropped"], **settings},
        )
        fit = measure.fit_sine3(both_bands_uv(recording)[:, 0], recording.rate_hz, FASTEST_HZ)
        return fit.amplitude_uv / 1e3, float(recording.streams["dropped"].values.mean())

    # As in the paper the offset moves, so the booster's 0.98 mV steps fall everywhere on the tone.
    method = "1 mV at 9.3 kHz on a slow 5 mV, through 100 kΩ into 2 pF that settle for 342 ns"
    gain, dropped = measured()
    yield Figure(
        "Gain through 100 kΩ",
        "",
        paper=0.986,
        measured=gain,
        tolerance=plus_minus(0.01),
        origin=EMERGENT,
        method=f"{method}.",
    )
    yield Figure(
        "The same, without the booster",
        "",
        paper=None,
        expected=0.82,
        measured=measured(booster=False)[0],
        tolerance=plus_minus(0.01),
        origin=EMERGENT,
        method=f"{method}.",
    )
    yield Figure(
        "Samples that the checker drops",
        "of 8",
        paper=1,
        measured=dropped,
        tolerance=between(0.5, 1.5),
        origin=EMERGENT,
        method=f"{method}: the mean over the slots.",
    )
