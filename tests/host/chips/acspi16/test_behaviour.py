"""On the model, against theory."""

import numpy as np
import pytest

import nefil
from nefil.chips.acspi16 import die
from nefil.measure import cmrr_db, frequency_response
from nefil.reproduce import reproduce
from nefil.scenario import program_of
from support.runs import record, sine


def acspi16(*signals, seconds=0.05, **keys):
    return nefil.Scenario("acspi16", signals=signals, seconds=seconds, **keys)


def test_every_figure_of_the_paper_is_reproduced():
    table = reproduce("acspi16", "model")
    assert [figure.name for figure in table.misses] == []
    assert len(table.figures) > 20


def test_the_figures_follow_the_settings():
    settings = {"noise_density": 60e-9, "capacitor_mismatch": 0, "gain_spread": 0.05}
    table = reproduce("acspi16", only=["noise", "linearity", "gain"], settings=settings)
    assert {"Noise, 0.4 Hz–50 kHz", "INL, lowest", "Gain, σ"} <= {f.name for f in table.misses}


def test_gain_and_phase_are_theorys_on_every_channel():
    scenario = acspi16(sine(400, "2 mV", frequency_step=800), ideal=True)
    recording, chip, hertz = record(scenario), program_of(scenario).chip, 400 + 800 * np.arange(16)
    wanted = chip.response(scenario.settings, True, hertz)
    wanted *= np.exp(-2j * np.pi * hertz * chip.channel_delays_s(scenario.settings))
    got = frequency_response(recording.microvolts, recording.rate_hz, hertz, 2000).gain
    assert np.abs(got / wanted - 1).max() < 0.005


@pytest.mark.parametrize("pga", [0, 9, 21])
def test_the_physical_checks_pass_at_any_gain(tmp_path, pga):
    peak_v = 4e-3 / 10 ** (pga / 20)
    signals = (sine(700, peak_v, frequency_step=31), {"kind": "noise", "rms": "5 uV"})
    scenario = acspi16(*signals, seconds=0.3, settings={"pga": pga}, electrode={"preset": "pedot"})
    result = nefil.run(scenario, "model", tmp_path / "run")
    assert (result.passed, result.warnings) == (True, [])


def test_an_offset_is_blocked_and_a_step_dies_away_to_nothing():
    offset = {"kind": "offset", "level": "-300 mV"}
    with nefil.connect(
        acspi16(offset, channels=1, ideal=True, settings={"pga": 21}), "model"
    ) as device:
        assert not device.record(0.01).steps.any()
        device.set(signals=[offset | {"level": "-299.5 mV"}])
        after = device.record(12)
    one_time_constant = round(after.rate_hz / (2 * np.pi * 0.1))
    assert after.microvolts[one_time_constant, 0] == pytest.approx(500 / np.e, rel=0.01)
    assert after.steps[-1, 0] == 0


def test_a_replayed_files_own_offset_is_blocked_from_the_start(tmp_path):
    np.save(tmp_path / "in.npy", 20_000 + 100 * np.sin(2 * np.pi * np.arange(5000) / 50))
    replay = {"kind": "replay", "file": str(tmp_path / "in.npy"), "rate": "20 kHz"}
    microvolts = record(acspi16(replay, channels=1, ideal=True)).microvolts
    assert (microvolts.min(), microvolts.max()) == pytest.approx((-100, 100), abs=6)


def test_common_mode_leaks_by_each_channels_mismatch_to_the_replica():
    mains = {"kind": "mains", "mode": "common", "amplitude": "1 mV", "harmonics": []}
    spread, matched = (
        cmrr_db(record(acspi16(mains, seconds=0.2, settings=each)).microvolts, 31_250, 50, 1e3)
        for each in ({"gain_spread": 0.05}, {"gain_spread": 0})
    )
    gains = die.amplifier_gains(1, 0.05, False)
    np.testing.assert_allclose(10 ** (-spread / 20), abs(gains[:16] - gains[16]), 0.04, 1e-3)
    assert matched.min() > 60


def test_the_replica_gives_all_channels_half_their_noise_power():
    steps = record(acspi16(seconds=0.5, settings={"pga": 21, "flicker_corner": 0})).steps
    assert np.corrcoef(steps.T)[0, 1] == pytest.approx(0.5, abs=0.05)


def test_a_common_mode_that_rails_the_amplifiers_is_reported_though_the_codes_are_small(tmp_path):
    mains = {"kind": "mains", "mode": "common", "amplitude": "20 mV"}
    result = nefil.run(acspi16(mains, channels=3), "model", tmp_path / "run")
    assert [row["channel"] for row in result.clipping] == [0, 1, 2]


def test_a_channel_does_not_depend_on_the_others_or_on_block_sizes():
    with nefil.connect(acspi16(sine(900, "1 mV"), channels=3), "model") as device:
        parts = [device.record(count / 31_250).steps for count in (1, 2, 497)]
    assert np.array_equal(np.vstack(parts), record(acspi16(sine(900, "1 mV"))).steps[:500, :3])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--channels 17", "Give 1 to 16"),
        ("--set pga=10", "Give 0, 3, 6, 9, 12, 15, 18 or 21"),
        ("--set master=me", "Give soc or outside"),
    ],
)
def test_bad_input_names_its_cause(cli, flags, words):
    done = cli("run", "acspi16", "--target", "model", *flags.split())
    assert (done.status, words in done.stderr) == (2, True)


def test_the_die_cannot_change_during_a_run():
    with (
        nefil.connect(acspi16(), "model") as device,
        pytest.raises(nefil.InputError, match="cannot"),
    ):
        device.set(noise_density=0)
