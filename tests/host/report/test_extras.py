"""The units, streams, invalid samples and changes on a run's page."""

import re

import numpy as np
import pytest

import nefil
from nefil.chip import Decoded
from nefil.chips.sigma512.chip import Sigma512
from nefil.recording import StreamKind
from nefil.report import write_report
from nefil.scenario import program_of
from support.preparation import recorded_uv, signal, truth_table
from support.runs import sigma512, sine

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Gives the page, its plots' captions by title, and what they were drawn from."""
    given = {}

    def write(path, **keys):
        given.update(keys)
        write_report(path, **keys)

    def run(scenario):
        assert nefil.run(scenario, "model", tmp_path).passed
        html = (tmp_path / "report.html").read_text(encoding="utf-8")
        return html, dict(re.findall(r"<figcaption>(.*) <span>(.*)</span>", html)), given["extras"]

    monkeypatch.setattr("nefil.runner.write_report", write)
    return run


def test_the_raster_is_the_truth_and_the_waveforms_are_the_recording(run, tmp_path):
    units = signal("spikes", units=3, rate=150, amplitude_spread=0, reach="5 um")
    trials = signal("trials", amplitude=0, rate_gain=1)
    _, captions, extras = run(sigma512(units, trials, seconds=0.3, ideal=True))
    spikes, samples_uv = truth_table(tmp_path, "spikes"), recorded_uv(tmp_path, 12)
    assert captions["Raster"].startswith(f"{len(spikes)} spikes of 3 units")
    assert "Waveforms as the chip saw them" in captions

    firing = extras.firing
    assert firing.raster["sample"].tolist() == spikes["sample"].tolist()
    assert firing.trial_edges == [1500, 3000]
    for unit in firing.shown:
        rows = spikes["sample"][spikes["unit"] == unit.number, None] + firing.offsets
        wanted_uv = samples_uv[rows[(rows[:, 0] >= 0) & (rows[:, -1] < 9000)], unit.channel]
        np.testing.assert_array_equal(firing.snippets_uv[unit.number], wanted_uv)
        theory_uv = unit.peak_uv * unit.seen.at(firing.offsets / 30e3 + unit.seen.trough_s)
        np.testing.assert_allclose(np.median(wanted_uv, axis=0), theory_uv, atol=5)


def test_a_long_runs_raster_is_cut_and_says_so(run, monkeypatch):
    monkeypatch.setattr("nefil.report.firing._RASTER_SPIKES", 5)
    _, captions, _ = run(sigma512(signal("spikes", rate=100), seconds=0.5))
    assert "the first 400 ms shown" in captions["Raster"]


def test_units_that_never_fire_leave_an_empty_raster(run):
    _, captions, _ = run(sigma512(signal("spikes", rate=0)))
    assert captions["Raster"].startswith("0 spikes of 8 units")


class Settling:
    """A chip with an lfp stream, a loop that converges, and a spell of something else."""

    def __init__(self, decoder):
        self.decoder, self.change, self.done = decoder, decoder.change, 0

    def decode(self, words):
        steps = self.decoder.decode(words).signal
        samples, channels = self.done + np.arange(len(steps))[:, None], np.arange(steps.shape[1])
        self.done += len(steps)
        servo = np.rint((channels - 4) * 100 * -np.expm1(-samples / 900)).astype(np.int16)
        invalid = (samples >= 500) & (samples < 800) & (channels < 4)
        held = (0 * samples + channels).astype(np.int16)
        return Decoded(steps, {"lfp": steps // 2, "servo": servo, "held": held}, invalid)


def test_streams_invalid_samples_and_changes_are_shown(run, monkeypatch):
    kinds = {"lfp": StreamKind("The slow band", 0.6, "uV"), "servo": StreamKind("A <loop>", 0.5)}
    kinds["held"] = StreamKind("Steady", 250, "uV")
    plain = program_of(sigma512()).chip.decoder
    monkeypatch.setattr(Sigma512, "streams", lambda chip, settings: kinds)
    monkeypatch.setattr(Sigma512, "decoder", lambda chip, *keys: Settling(plain(*keys)))
    changes = [{"at": 0.1, "edit": {"0": {"amplitude": "0.3 mV"}}}]
    html, captions, extras = run(sigma512(sine(60, "1 mV"), seconds=0.2, changes=changes))

    assert (
        captions["servo"] == "A &lt;loop&gt;. Every channel, over the whole run. Dotted: changes."
    )
    assert captions["held"].startswith("Steady. 8 channels, over the whole run.")
    assert all("Red: marked invalid" in captions[n] for n in ("Close up", "Whole run", "lfp"))
    assert "<td>0-3</td><td>324</td><td>623</td><td>300</td>" in html.partition("Marked invalid")[2]
    assert extras.streams["servo"].envelope()[2][-1] == pytest.approx(np.arange(-4, 8) * 50, abs=1)
