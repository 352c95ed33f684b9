"""On the model, against theory."""

import numpy as np
import pytest
from scipy.stats import kurtosis

import nefil
from nefil.measure import crosstalk_db, frequency_response
from nefil.reproduce import reproduce
from nefil.scenario import program_of
from support.runs import record, sine

SEARCH_SAMPLES = 144


def rapidmux32(*signals, seconds=0.05, **keys):
    return nefil.Scenario("rapidmux32", signals=signals, seconds=seconds, **keys)


def offset(level, **keys):
    return {"kind": "offset", "level": level, **keys}


def test_every_figure_of_the_paper_is_reproduced():
    table = reproduce("rapidmux32", "model")
    assert [figure.name for figure in table.misses] == []
    assert len(table.figures) > 20


def test_the_figures_follow_the_settings():
    settings = {"window": 1e-6, "capacitor_mismatch": 0}
    table = reproduce("rapidmux32", only=["noise", "gain", "linearity"], settings=settings)
    assert {"Noise", "Gain", "DNL, lowest"} <= {figure.name for figure in table.misses}


@pytest.mark.parametrize(
    ("channels", "sampling"), [(1, "window"), (7, "window"), (32, "window"), (5, "voltage")]
)
def test_gain_and_phase_are_theorys_on_every_channel(channels, sampling):
    hertz = 13_010 - 390 * np.arange(channels)
    tone = sine(13_010, "600 uV", frequency_step=-390)
    scenario = rapidmux32(tone, channels=channels, ideal=True, settings={"sampling": sampling})
    recording, chip = record(scenario), program_of(scenario).chip
    wanted = chip.response(scenario.settings, True, hertz)
    wanted *= np.exp(-2j * np.pi * hertz * chip.channel_delays_s(scenario.settings))
    got = frequency_response(recording.microvolts, recording.rate_hz, hertz, 600).gain
    assert np.abs(got / wanted - 1).max() < 0.005


@pytest.mark.parametrize(
    "keys",
    [
        {"channels": 1, "electrode": {"preset": "bare"}},
        {"channels": 2, "electrode": {"preset": "resistor"}, "settings": {"sampling": "voltage"}},
        {"electrode": {"preset": "microwire", "spread": 0.5, "open": "3", "shorted": "4"}},
        {"channels": 9, "ideal": True},
    ],
)
def test_the_physical_checks_pass(tmp_path, keys):
    signals = (sine(700, "500 uV"), offset(0, spread="20 mV"), {"kind": "noise", "rms": "6 uV"})
    result = nefil.run(rapidmux32(*signals, seconds=0.5, **keys), "model", tmp_path / "run")
    assert (result.passed, result.warnings) == (True, [])
    assert "noise floor" in [check.name for check in result.checks]


@pytest.mark.parametrize("sampling", ["window", "voltage"])
def test_the_slots_noise_is_near_normal_white_and_each_channels_own(sampling):
    settings = {"sampling": sampling, "noise_density": 40e-9, "capacitor_mismatch": 0}
    noise = record(rapidmux32(seconds=0.5, settings=settings)).microvolts
    noise = noise - noise.mean(axis=0)
    assert abs(kurtosis(noise.ravel())) < 0.08
    assert np.abs(np.corrcoef(np.hstack([noise[1:], noise[:-1]]).T) - np.eye(40)).max() < 0.04


def test_signal_and_offset_add_up_to_the_electrodes_voltage():
    levels_v = np.linspace(-0.081, 0.081, 32)
    offsets = (offset(level, channels=[n]) for n, level in enumerate(levels_v))
    recording = record(rapidmux32(*offsets, channels=32, ideal=True, seconds=0.001))
    total_uv = recording.microvolts + recording.streams["offset"].values
    assert np.abs(total_uv - levels_v * 1e6).max() < recording.step_uv
    assert np.abs(recording.microvolts).max() < 200 + recording.step_uv


def test_the_first_search_is_marked_if_it_is_recorded():
    recording = record(rapidmux32(offset("33 mV"), record_startup=True))
    assert recording.invalid[:SEARCH_SAMPLES].all()
    assert not recording.invalid[SEARCH_SAMPLES:].any()


def test_a_channel_that_drifts_out_is_searched_again_and_marked(tmp_path):
    scenario = rapidmux32(offset("20 mV", drift="1 mV/s", channels="5"), seconds=3)
    recording, result = record(scenario), nefil.run(scenario, "model", tmp_path / "run")
    [row] = result.invalid
    assert (row["channel"], row["count"]) == (5, 3 * SEARCH_SAMPLES)
    assert result.passed and not result.clipping
    assert np.abs(recording.microvolts[~recording.invalid]).max() < 1000
    assert np.ptp(recording.streams["offset"].values[[0, -1], 5]) == pytest.approx(2700, abs=500)


def test_a_brief_artifact_starts_no_search_and_none_starts_if_that_is_off():
    pulses = {"kind": "pulses", "amplitude": "5 mV", "frequency": 10, "width": "10 ms"}
    assert record(rapidmux32(pulses, seconds=0.5)).invalid is None
    drifting = rapidmux32(offset(0, drift="10 mV/s"), seconds=0.5, settings={"drift_time": 0})
    assert record(drifting).invalid is None


def test_a_search_period_repeats_the_search_on_every_channel():
    invalid = record(rapidmux32(seconds=0.2, settings={"search_period": "48 ms"})).invalid
    assert (invalid == invalid[:, :1]).all()
    assert np.diff(np.flatnonzero(np.diff(invalid[:, 0].astype(int)) == 1)).tolist() == [1440] * 3


def test_offsets_beyond_the_dacs_name_their_channels(tmp_path):
    beyond = (offset("90 mV", channels="3-4"), offset("-0.3 V", channels="11"))
    result = nefil.run(rapidmux32(*beyond, seconds=0.2), "model", tmp_path / "run")
    [failed] = [check for check in result.checks if not check.passed]
    assert "ran out of range on channels 3-4,11; 20 searches" in failed.detail
    assert "offsets of channels 3-4,11 lie beyond the DACs' range" in result.warnings[0]


def test_a_slot_too_short_to_settle_is_warned_of_and_shows_in_the_next_channel(tmp_path):
    settings = {"bandwidth": "2 MHz", "capacitor_mismatch": 0}
    scenario = rapidmux32(sine(1875, "1 mV", channels="31"), channels=32, settings=settings)
    [warning] = nefil.run(scenario, "model", tmp_path / "run").warnings
    assert "has 110 ns to settle and needs 550 ns" in warning
    assert "next at -33 dB" in warning
    shares_db = crosstalk_db(record(scenario.replace(seconds=0.3)).microvolts, 30e3, 1875, 31)
    assert shares_db[0] == pytest.approx(-33.4, abs=0.7)
    assert shares_db[1:31].max() < -60


def test_the_papers_twenty_channels_settle_and_its_thirty_two_do_not(cli):
    few, many = (
        cli("run", "rapidmux32", "--target", "model", "--seconds", 0.02, "--channels", n, "--json")
        for n in (20, 32)
    )
    assert not any("settle" in each for each in few.json["warnings"])
    assert "has 110 ns to settle and needs 147 ns" in many.json["warnings"][0]


def test_block_sizes_do_not_show():
    scenario = rapidmux32(sine(900, "0.3 mV"), offset(0, spread="20 mV"), record_startup=True)
    with nefil.connect(scenario, "model") as device:
        parts = [device.record(count / 30e3).steps for count in (1, 2, 21, 476)]
    assert np.array_equal(np.vstack(parts), record(scenario).steps[:500])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--channels 33", "Give 1 to 32"),
        ("--channels 32 --set window=1.5us", "slot of 1.04 us that each of 32 channels has"),
        ("--set settling=2us", "do not fit in the slot"),
        ("--set sampling=voltage --set window=1us", "voltage sampling has none"),
        ("--set gain=5000", "out of range"),
    ],
)
def test_bad_input_names_its_cause(cli, flags, words):
    done = cli("run", "rapidmux32", "--target", "model", *flags.split())
    assert done.status == 2
    assert words in done.stderr.replace("µ", "u")
