"""Tones through the whole chain."""

from typing import Any

import numpy as np

from nefil import calc
from nefil.chips.rapidmux32.settings import ADC_RANGE_V, TOP_CODE
from nefil.measure import cmrr_db, crosstalk_db, dynamic_figures, frequency_response
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    experiment,
    not_emulated,
    plus_minus,
)
from nefil_gateware.chips.rapidmux32.spec import CHANNELS, PAPER_RATIO

_SMALL_V = 200e-6


def _sine(hertz: float, peak_v: float, **keys: Any) -> dict[str, Any]:
    return {"kind": "sine", "frequency": hertz, "amplitude": peak_v, **keys}


def _after_search(bench: Bench, tone: dict[str, Any], seconds: float, **keys: Any) -> Any:
    """The tone comes on once the search is over, so that it is not taken for offset."""
    with bench.connect(**{"channels": PAPER_RATIO, **keys}) as device:
        device.record(1e-3)
        device.set(signals=[tone])
        device.record(1e-3)
        return device.record(seconds)


def _gains_db(bench: Bench, first_hz: float, step_hz: float, **keys: Any) -> np.ndarray:
    tone = _sine(first_hz, _SMALL_V, frequency_step=step_hz)
    recording = _after_search(bench, tone, 0.1, **keys)
    output_v = recording.steps * (ADC_RANGE_V / TOP_CODE)
    hertz = first_hz + step_hz * np.arange(output_v.shape[1])
    return frequency_response(output_v, recording.rate_hz, hertz, _SMALL_V).gain_db


@experiment(quick=True)
def gain(bench: Bench) -> Findings:
    """The gain, and how flat it is up to half the rate."""
    low_db = _gains_db(bench, 1010, 0)
    yield Figure(
        "Gain",
        "dB",
        paper=59.1,
        measured=low_db.mean(),
        tolerance=plus_minus(0.2),
        origin=FITTED,
        method="200 µV at 1 kHz; the mean of 20 channels, with the converter's range as ±1 V.",
    )
    first_hz, step_hz = 710, 750
    swept_db = _gains_db(bench, first_hz, step_hz) - low_db
    yield Figure(
        "Flatness to 15 kHz",
        "dB",
        paper="flat",
        expected=0,
        measured=swept_db,
        tolerance=plus_minus(0.1),
        origin=EMERGENT,
        method="A sine on each channel, from 0.71 to 14.96 kHz, over that channel's gain at 1 kHz.",
    )
    hertz = first_hz + step_hz * np.arange(PAPER_RATIO)
    plot = Plot("Response", "A sine on each channel.", "Frequency (kHz)", "Gain (dB of 1 kHz)")
    plot.axes.plot(hertz / 1e3, swept_db, "o", label="measured")
    droops_db = [-calc.window_droop_db(each, 1.5e-6) for each in hertz.tolist()]
    plot.axes.plot(hertz / 1e3, droops_db, label="eq 6")
    plot.axes.set_ylim(-0.1, 0.1)
    yield plot


@experiment()
def crosstalk(bench: Bench) -> Findings:
    """What incomplete settling leaves of one channel in the next."""
    settings = {"sampling": "voltage", "noise_density": 3e-9, "capacitor_mismatch": 0}
    tone = _sine(1010, 4 * _SMALL_V, channels=[3])
    recording = _after_search(bench, tone, 2, channels=CHANNELS, settings=settings)
    yield Figure(
        "Crosstalk, voltage-sampled",
        "dB",
        paper=-60,
        measured=crosstalk_db(recording.microvolts[:, 3:5], recording.rate_hz, 1010, 0)[1],
        tolerance=plus_minus(1),
        origin=FITTED,
        method="800 µV on one of 32 channels, read on the next for 2 s with the noise turned down. "
        "The pole is set for the paper's 0.1%.",
    )


@experiment(quick=True)
def distortion(bench: Bench) -> Findings:
    """The whole chain's distortion near full scale."""
    settings = {"drift_time": 0}
    recording = _after_search(bench, _sine(1010, 0.9e-3), 0.05, settings=settings)
    thds_db = np.array([dynamic_figures(c, recording.rate_hz).thd_db for c in recording.steps.T])
    yield Figure(
        "THD",
        "%",
        paper=2,
        measured=100 * np.median(10 ** (thds_db / 20)),
        tolerance=plus_minus(0.5),
        origin=FITTED,
        method="0.9 mV at 1 kHz; the median of 20 channels. The paper gives no amplitude.",
    )


@experiment()
def common_mode(bench: Bench) -> Findings:
    """Rejection of a sine on every electrode and on the reference."""
    mains = {"kind": "mains", "mode": "common", "amplitude": 0.05, "harmonics": []}
    recording = _after_search(bench, mains, 0.2)
    yield Figure(
        "Common-mode rejection",
        "dB",
        paper=50,
        measured=cmrr_db(recording.microvolts, recording.rate_hz, 50, 50e3),
        tolerance=plus_minus(2),
        origin=FITTED,
        method="50 mV at 50 Hz, on 20 channels. The leak is a setting, not a circuit.",
    )


@experiment(quick=True)
def silicon(bench: Bench) -> Findings:
    """What no emulation can give."""
    yield not_emulated("Power a channel", "µW", paper=7, reason="The model has no transistors.")
    yield not_emulated("Area a channel", "mm²", paper=0.0039, reason="The model has no layout.")
    yield not_emulated("NEF", paper=4.74, reason="It rests on the supply current.")
    yield not_emulated("Input impedance", "MΩ", paper=6.7, reason="The input draws no current.")
    yield not_emulated("SNR in vivo", paper="2.1 and 2.2", reason="It is of one rat's neurons.")
