"""The gateware and its firmware against the model and its driver, on all 16 channels."""

import numpy as np
import pytest

import nefil
from nefil_gateware.chips.chopper16.spec import LOOP_CLOCKS, TWO_LANE_CLOCKS
from nefil_gateware.stimulus.spec import StimulusSpec
from shared_data import shared_file
from support.loops import offsets, simulated
from support.runs import sine, stalled_link

SHORT = {"offset_time": "3 ms", "lms_time": "2 ms", "gain_spread": 0.2, "probes": "all"}
ROUGH = [
    *offsets(np.linspace(-0.01, 0.01, 16)),
    sine(900, "800 uV", frequency_step=500),
    {"kind": "pulses", "amplitude": 0.3, "width": 0.001, "start": 0.015, "channels": "3"},
]
SMALL_BUILD = StimulusSpec(1, ("offset", "electrode"))
ELECTRODE = {"resistance": 100e3, "spread": 0.5, "shorted": "2"}
SWITCHES = [
    "chopper",
    "averaging",
    "checker",
    "booster",
    "offset_filter",
    "remove_residue",
    "noise",
]
SWITCHES += [f"{name}_calibration" for name in ("offset", "gain", "booster")]
MODES = {
    "default": {},
    **{f"no {name}": {name: False} for name in SWITCHES},
    "printed calibration": {
        "schedule": "simultaneous",
        "dither": "unchopped",
        "offset_freeze": "last",
    },
    "slow calibration": {"offset_shift": 23, "lms_step": "1/256", "amplifier_offset": "-1 mV"},
    "printed filter": {"fine_term": "added", "whole_codes": True, "checker_base": "last_sample"},
    "fine": {"fine_term": "off", "booster_bits": 18, "feedback_gain": "1/64", "distortion": 0.1},
    "unstable": {"feedback_gain": 4, "offset_shift": 4, "lms_step": 16, "gain_error": 0.4},
    "loud": {"amplifier_noise": 50e-6, "slow_noise": 50e-6, "flicker_corner": 2e6},
}


def rough(settings, signals=ROUGH, seconds=0.02, **keys):
    return nefil.Scenario(
        "chopper16",
        signals=signals,
        seconds=seconds,
        record_startup=True,
        settings=SHORT | settings,
        **keys,
    )


@pytest.mark.parametrize("mode", MODES)
def test_every_mode_equals_the_model_from_the_reset_on(mode):
    recording = simulated(rough(MODES[mode], electrode=ELECTRODE))
    task = recording.streams["task"].steps[:, 0]
    assert task[0]
    assert not task[-150:].any()


def test_the_filter_rests_at_its_limits_and_returns():
    changes = [{"at": 0.02, "signal": ROUGH}]
    scenario = rough(
        {"feedback_gain": 2, "gain_spread": 0}, offsets([0.5, -0.5]), 0.035, changes=changes
    )
    codes = simulated(scenario).streams["coarse_code"].steps[:, :2]
    assert (codes[:, 0].max(), codes[:, 1].min()) == (511, -511)
    assert np.abs(codes[-1]).max() < 15


def test_the_firmware_calibrates_again_on_request():
    changes = [
        {"at": 0.001, "settings": {"calibrate": 1}},
        {"at": 0.013, "settings": {"calibrate": 2, "gain_error": -0.2, "gain_spread": 0}},
        {"at": 0.024, "settings": {"chopper": False, "booster_bits": 12}},
    ]
    recording = simulated(rough({}, seconds=0.026, changes=changes, electrode=ELECTRODE))
    assert recording.streams["gain_weight"].values[-1, 0] == pytest.approx(320, abs=1)


@pytest.mark.parametrize("mode", MODES)
def test_two_lanes_equal_the_model_in_every_mode(mode):
    scenario = rough(MODES[mode], ROUGH[:-1], seconds=0.015, electrode=ELECTRODE)
    task = simulated(scenario, TWO_LANE_CLOCKS, SMALL_BUILD).streams["task"].steps
    assert task[0].all()
    assert not task[-50:].any()


def test_two_lanes_follow_changes_while_the_link_stalls():
    changes = [
        {"at": 0.001, "settings": {"calibrate": 1}},
        {"at": 0.0135, "settings": {"chopper": False, "booster_bits": 12}},
        {"at": 0.01355, "settings": {"chopper": True, "feedback_gain": 2}},
        {"at": 0.015, "signal": [*offsets([0.499, -0.499]), sine(900, "800 uV")]},
        {"at": 0.024, "settings": {"calibrate": 2, "gain_error": -0.2, "gain_spread": 0}},
    ]
    # It is long enough to fill the packet ring several times.
    scenario = rough({}, ROUGH[:-1], seconds=0.2, changes=changes, electrode=ELECTRODE)
    with stalled_link(seed=2, longest_clocks=500_000):
        streams = simulated(scenario, TWO_LANE_CLOCKS, SMALL_BUILD).streams
    assert np.ptp(streams["coarse_code"].steps) > 900
    assert streams["gain_weight"].values[-1, 0] == pytest.approx(320, abs=1)


def test_a_real_recording_equals_the_model():
    path = shared_file("intan_rhd_20k/r4_210612_195804_part.rhd")
    replay = {"kind": "replay", "file": str(path), "columns": "112-127"}
    recording = simulated(nefil.Scenario("chopper16", signals=[replay], seconds=0.1))
    assert recording.streams["lfp"].values.std(axis=0).min() > 30


@pytest.mark.slow
def test_the_demo_passes_on_sim(cli):
    done = cli("run", "chopper16", "--json")
    assert done.status == 0
    assert {"model", "gain calibration", "tone amplitude", "noise floor"} <= {
        check["name"] for check in done.json["checks"]
    }


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["default", "printed calibration", "unstable"])
def test_the_boards_pipelined_loop_gives_the_same_words(mode):
    scenario = rough(MODES[mode], ROUGH[:-1], seconds=0.015, electrode=ELECTRODE)
    recording = simulated(scenario, LOOP_CLOCKS, SMALL_BUILD)
    assert recording.streams["booster_code"].steps[-1].any()
