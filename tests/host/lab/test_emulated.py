import gc
import pickle
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from spikeinterface.core import NumpyRecording, generate_recording, load
from spikeinterface.preprocessing import scale

import nefil
from nefil import measure
from nefil.lab import emulate, emulated

HERTZ = (200, 310, 420)


def tones(rate_hz, seconds=0.1, peak_uv=500, segments=1):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    traces = peak_uv * np.sin(2 * np.pi * np.outer(times_s, HERTZ))
    recording = NumpyRecording([traces] * segments, rate_hz, channel_ids=["a", "b", "c"])
    recording.set_dummy_probe_from_locations(np.array([[0, 0], [0, 20], [0, 70]]))
    return recording


def test_the_output_has_the_chips_rate_and_lines_up_with_the_input():
    seen = emulate(tones(20_000), "sigma512", ideal=True, settings={"gain": 100})
    assert (seen.sampling_frequency, seen.get_num_samples()) == (30_000, 3000)
    assert list(seen.channel_ids) == ["a", "b", "c"]
    assert seen.get_channel_locations()[:, 1].tolist() == [0, 20, 70]
    assert abs(seen.get_annotation("delay_s")) <= 0.5 / 30_000
    for column_uv, hertz in zip(seen.get_traces(return_in_uV=True).T, HERTZ, strict=True):
        fit = measure.fit_sine3(column_uv[:-60], 30_000, hertz)
        assert fit.amplitude_uv == pytest.approx(500, rel=0.01)
        late_s = -fit.phase_rad / (2 * np.pi * hertz)
        assert late_s == pytest.approx(seen.get_annotation("delay_s"), abs=3e-6)


def test_unaligned_it_gives_the_bytes_of_a_run_with_that_input(tmp_path):
    recording = tones(30_000)
    np.save(tmp_path / "in.npy", recording.get_traces().astype(np.float32))
    replay = {"kind": "replay", "file": tmp_path / "in.npy", "rate": 30_000}
    with nefil.connect(nefil.Scenario("sigma512", channels=3, signals=[replay]), "model") as device:
        wanted = device.record().steps
    np.testing.assert_array_equal(emulate(recording, "sigma512", align=False).get_traces(), wanted)


def test_each_segment_gets_noise_of_its_own():
    seen = emulate(tones(30_000, segments=2), "sigma512")
    first, second = (seen.get_traces(segment, return_in_uV=True) for segment in (0, 1))
    assert 3 < (first - second).std(axis=0).min() < 20


def test_a_workers_copy_shares_the_samples_and_a_later_one_makes_them_again(tmp_path):
    parent = scale(generate_recording(2, durations=[0.05], seed=1), 50.0)
    seen = emulate(parent, "sigma512", seed=7)
    wanted, cache = seen.get_traces(), Path(seen.to_dict()["kwargs"]["cache"])
    seen.dump_to_json(tmp_path / "chain.json")
    with mock.patch.object(emulated, "_record", side_effect=AssertionError):
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(seen)).get_traces(), wanted)
    del seen
    gc.collect()
    assert not cache.exists()
    np.testing.assert_array_equal(load(tmp_path / "chain.json").get_traces(), wanted)


def test_clipping_is_announced():
    with pytest.warns(UserWarning, match="sigma512 clipped on channels 0-2"):
        emulate(tones(30_000, 0.02, 20_000), "sigma512")


@pytest.mark.parametrize(
    ("recording", "keys", "words"),
    [
        (NumpyRecording(np.ones((99, 17)), 3e4), {}, "17 channels, and acspi16 has 16"),
        (NumpyRecording(np.ones((99, 2), np.int16), 3e4), {}, "does not state its µV"),
        (NumpyRecording(np.full((99, 2), np.nan), 3e4), {}, "segment 0.*NaN at sample 0"),
        (NumpyRecording(np.ones((99, 2)), 3e4), {"seconds": 1}, "does not take"),
        (np.ones((99, 2)), {}, "not ndarray"),
    ],
)
def test_what_cannot_be_emulated_is_refused(recording, keys, words):
    with pytest.raises(nefil.InputError, match=words):
        emulate(recording, "acspi16", **keys)
