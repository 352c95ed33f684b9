"""``nefil reproduce``, on a real chip that is given these experiments in place of its own."""

import json
from pathlib import Path

import numpy as np
import pytest

from nefil import DeviceError
from nefil import reproduce as r
from nefil.chip import find_chip
from nefil.measure import band_noise_uv, psd
from nefil.reproduce import runner

CHIP = "sigma512"


@r.experiment(quick=True)
def noise(bench):
    """Shorted inputs."""
    recording = bench.record(channels=4, seconds=0.2, settings={"gain": 50})
    yield r.Figure(
        "Noise <rms>",
        "µV",
        paper=5.4,
        measured=band_noise_uv(recording.microvolts, recording.rate_hz, (300, 10e3)),
        tolerance=r.percent(10),
        origin=r.FITTED,
        method="Welch's spectrum.",
    )
    plot = r.Plot("Spectrum", "One channel.", "Frequency (Hz)", "µV²/Hz")
    plot.axes.loglog(*psd(recording.microvolts[:, 0], recording.rate_hz), label="measured")
    yield plot


@r.experiment()
def silicon(bench):
    yield r.not_emulated("Power", "µW", paper=48.7, reason="No transistors.")


@r.experiment()
def broken(bench):
    yield r.not_emulated("Area", reason="No layout.")
    raise ZeroDivisionError("no signal")


@r.experiment()
def unplugged(bench):
    raise DeviceError("the board does not answer.")


@pytest.fixture(autouse=True)
def offer(monkeypatch):
    def offer(*experiments):
        monkeypatch.setattr(type(find_chip(CHIP)), "experiments", lambda _: experiments)

    monkeypatch.setattr(runner, "chip_names", lambda: [CHIP])
    offer(noise, silicon)
    return offer


def test_it_prints_the_figures_and_writes_one_page(cli):
    done = cli("reproduce", CHIP, "--out", "out", "--json")
    assert done.status == 0
    assert done.json == json.loads(Path("out/result.json").read_text())
    first, second = done.json["figures"]
    assert first["measured"] == pytest.approx(5.4, rel=0.1)
    assert (first["chip"], first["paper"], first["tolerance"]) == (CHIP, 5.4, "±10%")
    assert (first["within"], second["within"], second["origin"]) == (True, None, "not emulated")
    page = Path(done.json["report"]).read_text()
    assert "Noise &lt;rms&gt;" in page and "--ink:" in page
    assert page.count("src=") == page.count('src="data:') == 1


def test_a_figure_follows_a_setting_and_its_miss_stays_in_the_table(cli):
    density = r.Bench(CHIP).settings["noise_density"]
    done = cli("reproduce", CHIP, "--quick", "--set", f"noise_density={2 * density}")
    assert done.status == 1
    assert "MISS" in done.stdout and "Power" not in done.stdout
    louder = r.reproduce(CHIP, only=["noise"], settings={"noise_density": 2 * density})
    ratio = louder["Noise <rms>"].values / r.reproduce(CHIP)["Noise <rms>"].values
    np.testing.assert_allclose(ratio, 2, rtol=0.02)


def test_an_experiments_own_setting_stays_and_is_announced():
    table = r.reproduce(CHIP, settings={"gain": 5})
    assert table.passed
    assert table.warnings == ["The experiment noise sets its own gain."]


def test_seeds_move_with_the_users():
    assert r.Bench(CHIP).scenario(seed=7).seed == 7
    bench = r.Bench(CHIP, seed=2**32 - 1)
    assert (bench.scenario().seed, bench.scenario(seed=3).seed) == (2**32 - 1, 1)


def test_an_experiment_that_raises_is_a_miss_with_its_cause(cli, offer):
    offer(broken, silicon)
    done = cli("reproduce", "--json")
    area, miss, power = done.json["figures"]
    assert (done.status, area["name"], miss["within"], power["name"]) == (1, "Area", False, "Power")
    assert "ZeroDivisionError: no signal (test_command.py" in miss["reason"]
    offer(unplugged)
    done = cli("reproduce")
    assert done.status == 3 and "does not answer" in done.stdout


def test_an_interrupt_keeps_the_figures_so_far_and_replaces_none(cli, offer):
    @r.experiment()
    def endless(bench):
        raise KeyboardInterrupt

    for experiments in ((silicon, endless, broken), (endless,)):
        offer(*experiments)
        assert cli("reproduce", "--out", "out", "--force").status == 130
        kept = json.loads(Path("out/result.json").read_text())
        assert [each["name"] for each in kept["figures"]] == ["Power", "endless: did not finish"]
        assert not kept["passed"]


def test_a_chip_that_does_not_load_is_a_miss_and_the_others_run(monkeypatch):
    monkeypatch.setattr(runner, "chip_names", lambda: ["absent", CHIP])
    table = r.reproduce(only=["silicon"])
    assert [figure.within for figure in table.figures] == [False, None]


def test_it_lists_the_experiments(cli):
    assert cli("reproduce", "--list", "--quick", "--json").json["experiments"] == [
        {"chip": CHIP, "name": "noise", "quick": True, "summary": "Shorted inputs."}
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sigma51"], "Did you mean 'sigma512'"),
        ([CHIP, "--only", "nois"], "Did you mean 'noise'"),
        ([CHIP, "--only", "silicon", "--quick"], "Leave out --quick"),
        ([CHIP, "--target", "modle"], "Did you mean 'model'"),
        ([CHIP, "--target", "udp://"], "HOST:PORT"),
        ([CHIP, "--set", "gain"], "KEY=VALUE"),
        ([CHIP, "--set", "gian=5"], "Did you mean 'gain'"),
        ([CHIP, "--seed", "-1"], "--seed"),
        (["--set", "gain=5"], "Name the chip"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, words, message):
    done = cli("reproduce", *words)
    assert done.status == 2 and message in done.stderr
    assert not any(Path().iterdir())


def test_only_its_own_folder_is_replaced_and_only_with_force(cli):
    words = ("reproduce", "--only", "silicon", "--out")
    assert cli(*words, "out").status == 0
    assert "--force" in cli(*words, "out").stderr
    assert cli(*words, "out", "--force").status == 0
    Path("mine").mkdir()
    Path("mine/report.html").write_text("mine")
    assert cli(*words, "mine", "--force").status == 2
    assert cli(*words, "mine/report.html").status == 2
    assert Path("mine/report.html").read_text() == "mine"
