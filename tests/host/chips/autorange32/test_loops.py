"""What the loops and the decoder do, on the model."""

import numpy as np
import pytest

import nefil
from nefil.chips.autorange32.figures.coding import compressions_percent
from nefil.measure import fit_sine3
from nefil.reproduce import Bench, reproduce
from shared_data import shared_file
from support.loops import judged, offsets
from support.runs import record, sine

SHORT = {"servo_window": 32, "highpass_shift": 4, "probes": "all"}
FULL_RATE = {"mode": 2}


def chip(*signals, settings=None, seconds=0.5, channels=4, **keys):
    return nefil.Scenario(
        "autorange32",
        signals=signals,
        settings=SHORT | (settings or {}),
        seconds=seconds,
        channels=channels,
        **keys,
    )


def pulse(amplitude_v, width_s=0.1):
    keys = {"shape": "monophasic", "tail": 0, "start": 0.05, "count": 1, "frequency": 0.1}
    return {"kind": "pulses", "amplitude": amplitude_v, "width": width_s, **keys}


def rebuilding_error_uv(**settings):
    scenario = chip(sine(20, 0.05), settings=FULL_RATE | {"servo": "off"} | settings)
    recording = record(scenario)
    return fit_sine3(recording.microvolts[300:, 0], recording.rate_hz, 20).residual_rms_uv


@pytest.mark.parametrize(
    "settings",
    [{}, {"delta": True}, {"sensing": "bipolar"}, FULL_RATE, FULL_RATE | {"sensing": "bipolar"}],
    ids=str,
)
def test_a_run_passes_its_checks_in_every_mode(settings, tmp_path):
    tones = sine(23, "300 uV", frequency_step=7, channels="0-5")
    scenario = chip(tones, *offsets([0.03, -0.05]), settings=settings, seconds=3, channels=8)
    result = nefil.run(scenario, "model", tmp_path / "run")
    assert result.passed, result.checks
    assert {"tone amplitude", "noise floor", "offset search"} <= {c.name for c in result.checks}
    assert len(list((tmp_path / "run").glob("recording/**/continuous.dat"))) == 7


@pytest.mark.parametrize("mode", [1, 2])
def test_tones_keep_their_sign_and_time_on_every_channel(mode):
    recording = record(chip(sine(40, "1 mV"), settings={"mode": mode, "highpass_shift": 0}))
    for column in recording.microvolts.T:
        assert fit_sine3(column, recording.rate_hz, 40).phase_rad == pytest.approx(0, abs=0.005)


def test_delta_decoding_is_exact_and_equation_5_is_not():
    signals = (sine(30, "1 mV", phase_step=0.1), pulse(0.1))
    plain, coded, printed = (
        record(chip(*signals, settings=settings)).steps
        for settings in ({}, {"delta": True}, {"delta": True, "decoding": "printed"})
    )
    assert np.array_equal(plain, coded)
    assert np.abs(printed - plain)[:, 1:].max() > 1000


def test_packing_mode_2_changes_no_sample():
    scenario = chip(
        pulse(0.1), *offsets([0.1, -0.1]), settings=FULL_RATE, seconds=1, record_startup=True
    )
    whole = record(scenario)
    packed = record(
        scenario.replace(settings={"probes": list(whole.streams.keys() - {"servo_sum"})})
    )
    assert np.array_equal(packed.steps, whole.steps)
    assert np.array_equal(packed.invalid, whole.invalid)
    for name, stream in packed.streams.items():
        assert np.array_equal(stream.steps, whole.streams[name].steps)


def test_neither_blocks_nor_the_channel_count_show_in_the_samples():
    scenario = chip(sine(30, "20 mV"), settings=FULL_RATE | {"reconstruction": "late"}, seconds=0.1)
    with nefil.connect(scenario, "model") as device:
        pieces = [device.record(n / scenario.rate_hz).steps for n in (1, 7, 593)]
    assert np.array_equal(np.vstack(pieces), record(scenario.replace(channels=32)).steps[:, :4])


def test_only_the_repaired_reconstruction_with_the_true_table_is_clean():
    assert rebuilding_error_uv(dac_mismatch=0.02) < 7
    assert rebuilding_error_uv(dac_mismatch=0.02, table="nominal") > 15
    assert rebuilding_error_uv(reconstruction="late") > 100
    assert rebuilding_error_uv(reconstruction="printed") > 1000


def test_a_tracking_step_shows_in_mode_2_only_on_a_tracked_baseline():
    drift = [{"at": 0, "signal": [{"kind": "offset", "drift": "4 mV/s"}]}]
    searched, tracked = (
        record(chip(changes=drift, seconds=1, settings=FULL_RATE | {"baseline": baseline}))
        for baseline in ("searched", "tracked")
    )
    assert np.ptp(searched.streams["servo_code"].steps[:, 0]) >= 5
    ramp_uv = 4e3 * np.arange(len(searched)) / searched.rate_hz
    assert np.std(searched.microvolts[:, 0] - ramp_uv) < 7
    assert np.abs(tracked.microvolts).max() < 2000


def test_truncation_leaves_the_output_above_the_threshold():
    def plateau_codes(rounding):
        scenario = chip(
            {**pulse(0.004), "spread": 0.2},
            settings=FULL_RATE | {"rounding": rounding},
            channels=32,
        )
        return np.abs(record(scenario).streams["word"].steps[600:800]).max()

    assert plateau_codes("away") <= 191 < 200 < plateau_codes("truncate")


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize("level_v", [0.4, -0.4, 0.02])
def test_the_loops_recover_from_any_overload(mode, level_v):
    scenario = chip(
        pulse(level_v, 1.0),
        sine(40, "200 uV"),
        *offsets([0.05] * 4),
        settings={"mode": mode},
        seconds=4.5,
    )
    recording = record(scenario)
    last = slice(-round(0.5 * recording.rate_hz), None)
    assert np.abs(recording.streams["dac_code"].steps).max() <= 255
    assert not recording.streams["range_code"].steps[last].any()
    for column in recording.microvolts[last].T:
        fit = fit_sine3(column, recording.rate_hz, 40)
        assert fit.amplitude_uv == pytest.approx(200, rel=0.05)
        assert fit.residual_rms_uv < 7
        assert abs(fit.offset_uv) < 1200


def test_only_the_hand_over_ends_the_ranging_after_a_lasting_step():
    step = [{"at": 0, "signal": offsets([0.01])}]
    handed, printed = (
        record(chip(changes=step, seconds=2, settings=FULL_RATE | {"hand_over": on}))
        for on in (True, False)
    )
    assert handed.streams["range_code"].steps[-1, 0] == 0
    assert printed.streams["range_code"].steps[-1, 0] < -10
    assert handed.microvolts[100:, 0].std() < 8


def test_a_narrow_sum_saturates_and_the_search_still_ends_right():
    settings = {"servo_bits": 16, "highpass_shift": 0, "ranging": False}
    recording = record(
        chip(*offsets([0.1, -0.1]), settings=settings, seconds=1, record_startup=True)
    )
    assert np.abs(recording.streams["servo_sum"].values).max() == 2**15 / 2**9
    assert np.abs(recording.microvolts[-20:]).max() < 600


def test_the_search_and_the_suppressed_samples_are_marked():
    recording = record(
        chip(pulse(0.02) | {"start": 1, "channels": "2"}, seconds=1.3, record_startup=True)
    )
    marked = recording.invalid.sum(axis=0) / recording.rate_hz
    assert marked == pytest.approx(np.array([0, 0, 0.1, 0]) + 9 * 32 / 375.6, abs=0.01)


def test_an_offset_beyond_the_dac_fails_the_search_by_name():
    _, checks, warnings = judged(chip(*offsets([0.14, 0.2, -0.14, -0.16])))
    assert not checks["offset search"].passed
    assert "channels 1,3 " in checks["offset search"].detail
    assert "channels 1,3 sense lies beyond" in warnings


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"alpha": "1/8"}, "auto-ranging loop is unstable"),
        ({"range_threshold": 3}, "narrower than the DAC's step"),
        ({"release": "printed"}, "release = printed"),
        ({"servo": "linear", "servo_shift": 12, "ranging": False}, "hunts"),
        ({"servo": "linear", "servo_shift": 8, "ranging": False}, "servo is unstable"),
        ({"servo_threshold": 5}, "tracking can hunt"),
        ({}, None),
    ],
    ids=str,
)
def test_a_loop_that_cannot_rest_runs_with_a_warning(settings, words):
    signals = (*offsets([0.0103]), pulse(0.0302, 1.5))
    recording, _, warnings = judged(chip(*signals, settings=FULL_RATE | settings, seconds=1.4))
    if "servo" in settings or "servo_threshold" in settings:
        recording, _, _ = judged(chip(signals[0], settings=FULL_RATE | settings, seconds=1.4))
    moves = np.count_nonzero(np.diff(recording.streams["dac_code"].steps[-3000:, 0]))
    assert (words in warnings and moves > 2) if words else (not warnings and moves <= 2)


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (["delta=true", "mode=2"], "delta: the coder works only with mode = 1"),
        (["alpha=0.3"], "a power of two from 1/256 to 64"),
        (["alpha=1/0"], "a power of two"),
        (["probes=servo"], "unknown probe 'servo'"),
        (["mode=3"], "1 or 2"),
    ],
)
def test_a_bad_setting_is_named(cli, assignments, words):
    done = cli("run", "autorange32", "--target", "model", *(f"--set={a}" for a in assignments))
    assert done.status == 2
    assert words in done.stderr


def test_the_mode_cannot_change_in_a_run():
    with pytest.raises(nefil.InputError, match="mode: it cannot change"):
        chip(changes=[{"at": 0.1, "settings": FULL_RATE}])


def test_a_written_scenario_reads_back_the_same(tmp_path):
    scenario = chip(settings={"alpha": 0.00390625, "probes": "word, dac_code"})
    (tmp_path / "s.toml").write_text(scenario.to_toml())
    assert nefil.Scenario.load(tmp_path / "s.toml").settings == scenario.settings


@pytest.mark.parametrize(("first", "count"), [(0, 32), (42, 8)])
def test_compression_of_a_real_recording(first, count):
    path = shared_file("ieeg_brainvision_2k/sub-01_task-interictalsleep_run-01_ieeg.vhdr")
    replay = {"kind": "replay", "file": str(path), "columns": f"{first}-{first + count - 1}"}
    saved = compressions_percent(Bench("autorange32"), replay, channels=count, seconds=4.9)
    samples = np.fromfile(path.with_suffix(".eeg"), "<f4").reshape(-1, 50)[:, first:][:, :count]
    direct = 100 * (1 - np.diff(samples).std(axis=0).mean() / samples[:, 1:].std(axis=0).mean())
    print(saved, f"{direct:.1f}% from the file itself")
    assert list(saved.values()) == pytest.approx([direct] * 2, abs=2)


def test_the_quick_figures_and_the_tone_under_pulses_are_within_tolerance():
    table = reproduce("autorange32", only=["gain", "slew", "under_pulses"])
    assert [figure.name for figure in table.misses] == []


@pytest.mark.slow
def test_every_figure_is_within_tolerance():
    assert [figure.name for figure in reproduce("autorange32").misses] == []
