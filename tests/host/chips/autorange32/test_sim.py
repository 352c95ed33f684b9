"""The gateware and its firmware against the model and its driver, on all 32 channels."""

import numpy as np
import pytest

import nefil
from nefil.scenario import program_of
from nefil.targets.fit import emulator_for
from nefil_gateware.stimulus.spec import StimulusSpec
from shared_data import shared_file
from support.loops import offsets, simulated
from support.runs import sine, stalled_link

SHORT = {"servo_window": 8, "highpass_shift": 3, "probes": "all"}
ROUGH = [
    *offsets(np.linspace(-0.15, 0.15, 32)),
    {"kind": "pulses", "amplitude": 0.01, "width": 0.09, "start": 0.22, "frequency": 5},
    sine(31, "400 uV", frequency_step=3),
    {"kind": "pulses", "amplitude": 0.08, "width": 0.02, "start": 0.25, "spread": 0.5},
]
MODES = {
    "mode 1": {},
    "delta": {"delta": True, "crosstalk": 20},
    "bipolar": {"sensing": "bipolar"},
    "mode 2": {"mode": 2, "probes": "dac_code,search_bits"},
    "bipolar mode 2": {"mode": 2, "sensing": "bipolar", "distortion": 0.1, "gain": 250},
    "printed": {
        "mode": 2,
        "release": "printed",
        "servo_bits": 16,
        "hand_over": False,
        "servo_shift": 4,
    },
    "accumulated": {"mode": 2, "release": "accumulated", "rounding": "truncate", "alpha": "1/256"},
    "unstable": {"mode": 2, "alpha": 64, "feedback": "whole", "servo_threshold": 1},
    "linear": {"servo": "linear", "servo_shift": 11, "ranging": False},
    "no servo": {"servo": "off", "range_threshold": 0, "noise_density": "10 uV/rtHz"},
}


def rough(settings, signals=ROUGH, seconds=0.4, **keys):
    return nefil.Scenario(
        "autorange32",
        signals=signals,
        seconds=seconds,
        record_startup=True,
        settings=SHORT | settings,
        **keys,
    )


def test_the_mode_that_runs_first_does_not_shape_the_build():
    first, second = (
        emulator_for(program_of(rough(MODES[m])).chip, 32) for m in ("mode 1", "mode 2")
    )
    assert first == second


@pytest.mark.parametrize("mode", MODES)
def test_every_mode_equals_the_model_from_the_reset_on(mode):
    assert np.ptp(simulated(rough(MODES[mode])).streams["dac_code"].steps) > 400


@pytest.mark.parametrize("mode", [1, 2])
def test_the_firmware_searches_again_on_request(mode):
    changes = [
        {"at": 0.21, "settings": {"search": 1, "noise_density": 0}},
        {"at": 0.25, "settings": {"alpha": "1/64", "noise_density": "47 nV/rtHz"}},
    ]
    bits = simulated(rough({"mode": mode}, seconds=0.45, changes=changes)).streams["search_bits"]
    assert np.count_nonzero(np.diff(bits.steps[:, 0]) == 9) == 1
    assert not bits.steps[-1].any()


def test_a_stalling_link_changes_no_word():
    changes = [{"at": 0.25, "settings": {"search": 1, "alpha": "1/64"}}]
    with stalled_link(seed=2, longest_clocks=500_000):
        recording = simulated(rough({"mode": 2}, changes=changes))
    assert np.ptp(recording.streams["dac_code"].steps) > 400


@pytest.mark.parametrize("mode", ["mode 1", "delta", "bipolar", "mode 2", "bipolar mode 2"])
def test_a_real_recording_equals_the_model(mode):
    path = shared_file("ieeg_brainvision_2k/sub-01_task-interictalsleep_run-01_ieeg.vhdr")
    replay = {"kind": "replay", "file": str(path), "columns": "0-31"}
    recording = simulated(rough(MODES[mode], [replay], seconds=0.6))
    assert 20 < recording.microvolts[len(recording) * 3 // 4 :].std(axis=0).mean() < 500


@pytest.mark.slow
def test_the_demo_passes_on_sim(cli):
    done = cli("run", "autorange32", "--json")
    assert done.status == 0
    assert {"model", "offset search", "tone amplitude", "noise floor"} <= {
        check["name"] for check in done.json["checks"]
    }


@pytest.mark.slow
@pytest.mark.parametrize("stages", [8, 16])
@pytest.mark.parametrize("mode", [1, 2])
def test_the_boards_serial_lines_give_the_same_words(mode, stages):
    scenario = rough(MODES[f"mode {mode}"], [*ROUGH[:32], sine(31, 0.02)], seconds=0.22)
    recording = simulated(scenario, stages, StimulusSpec(1, ("offset",)))
    assert not recording.streams["search_bits"].steps[-1].any()
