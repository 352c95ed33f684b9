"""tiny8's experiment. It has no paper, so each figure gives the value that its design should."""

from nefil import calc, measure
from nefil.reproduce import (
    EMERGENT,
    Bench,
    Figure,
    Findings,
    Plot,
    experiment,
    not_emulated,
    plus_minus,
)
from tiny8.gateware.spec import DESIGN

_STEP_HZ, _PEAK_UV = 1000, 1000


@experiment(quick=True)
def response(bench: Bench) -> Findings:
    """Gain against frequency, with one sine on each channel."""
    tones = {"frequency": _STEP_HZ, "frequency_step": _STEP_HZ, "amplitude": _PEAK_UV * 1e-6}
    recording = bench.record({"kind": "sine", **tones}, seconds=0.1)
    hertz = [_STEP_HZ * (1 + channel) for channel in range(DESIGN.max_channels)]
    found = measure.frequency_response(recording.microvolts, recording.rate_hz, hertz, _PEAK_UV)
    theory_db = [
        -calc.cic_droop_db(f, DESIGN.tick_rate_hz, 1, DESIGN.ticks_per_frame) for f in hertz
    ]
    yield Figure(
        "Gain at 8 kHz",
        "dB",
        paper=None,
        expected=theory_db[-1],
        measured=found.gain_db[-1],
        tolerance=plus_minus(0.05),
        origin=EMERGENT,
        method="A sine fit to 0.1 s of a 1 mV tone, against the droop of a sum of four.",
    )
    plot = Plot("Frequency response", "One sine a channel.", "Frequency (Hz)", "Gain (dB)")
    plot.axes.plot(hertz, found.gain_db, "o", label="measured")
    plot.axes.plot(hertz, theory_db, label="a sum of four")
    yield plot
    yield not_emulated("Power", reason="The front end is arithmetic, not transistors.")
