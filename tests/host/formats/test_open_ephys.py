import json

import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source

CHANNELS = [{"channel_name": f"CH{k}", "bit_volts": 0.5, "units": "uV"} for k in range(3)]
RECORDING = "recording/Record Node 101/experiment1/recording1"


def write(root, codes, names=("a",), **fields):
    """The nth stream holds the codes plus n."""
    for index, name in enumerate(names):
        (root / "continuous" / name).mkdir(parents=True)
        (codes + index).tofile(root / "continuous" / name / "continuous.dat")
    entry = {"sample_rate": 30000, "num_channels": 3, "channels": CHANNELS, **fields}
    streams = [{"folder_name": f"{name}/", **entry} for name in (*names, "absent")]
    (root / "structure.oebin").write_text(json.dumps({"continuous": streams}))
    return root


def test_a_recording_opens_from_every_level(tmp_path, codes):
    root = write(tmp_path / RECORDING, codes)
    data = root / "continuous/a/continuous.dat"
    for path in (root / "structure.oebin", data, *data.parents[:7]):
        source = open_source(path)
        assert source.rate_hz == 30000
        np.testing.assert_array_equal(source.read(0, 384), codes * 0.5)
    assert path == tmp_path


def test_the_signal_stream_is_preferred_unless_another_is_given(tmp_path, codes):
    write(tmp_path, codes, ("x.lfp", "x.signal"))
    np.testing.assert_array_equal(open_source(tmp_path).read(0, 384), (codes + 1) * 0.5)
    lfp = open_source(tmp_path / "continuous/x.lfp")
    np.testing.assert_array_equal(lfp.read(0, 384), codes * 0.5)


def test_several_streams_are_listed_to_choose_from(tmp_path, codes):
    with pytest.raises(InputError, match=r"2 streams.*AP, .*LFP"):
        open_source(write(tmp_path, codes, ("AP", "LFP")))


def test_several_recordings_are_listed_to_choose_from(tmp_path, codes):
    write(tmp_path / "recording1", codes)
    write(tmp_path / "recording2", codes)
    with pytest.raises(InputError, match=r"2 recordings.*recording1, .*recording2"):
        open_source(tmp_path)


@pytest.mark.parametrize(
    "other", [{"channel_name": "ADC1"}, {"channel_name": "AP_SYNC"}, {"type": 1}]
)
def test_units_are_honoured_and_only_electrodes_are_read(tmp_path, codes, other):
    channels = [{**CHANNELS[0], "units": "mV"}, CHANNELS[1] | other, {**CHANNELS[2], "units": ""}]
    source = open_source(write(tmp_path, codes, channels=channels))
    np.testing.assert_array_equal(source.read(0, 384), codes[:, [0, 2]] * [500, 0.5])


@pytest.mark.parametrize("name", ["sample_numbers.npy", "timestamps.npy"])
def test_a_gap_is_refused_in_the_new_and_the_old_layout(tmp_path, codes, name):
    np.save(write(tmp_path, codes) / "continuous/a" / name, np.r_[1000:1100, 1200:1484])
    with pytest.raises(InputError, match="at sample 100 its timestamps jump from 1099 to 1200"):
        open_source(tmp_path)


def test_a_gap_between_two_blocks_of_the_scan_is_found(tmp_path, codes):
    numbers = np.r_[0 : 1 << 19, 0:5]
    np.save(write(tmp_path, codes) / "continuous/a/sample_numbers.npy", numbers)
    with pytest.raises(InputError, match=f"at sample {1 << 19} "):
        open_source(tmp_path)


def test_a_cut_off_last_frame_is_left_out(tmp_path, codes):
    source = open_source(write(tmp_path, codes.ravel()[:-1]))
    assert (source.samples, "last 4 bytes were left out" in source.notes[0]) == (383, True)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"num_channels": 4}, "4, but 3 channels"),
        ({"sample_rate": None}, "'sample_rate' must be"),
        ({"channels": []}, "'channels' must be"),
        ({"channels": [{"bit_volts": 0}] * 3}, "'bit_volts' must be"),
        ({"channels": [{"bit_volts": 1, "units": "pA"}] * 3}, "is in 'pA'"),
        ({"folder_name": "gone/"}, "no stream that it lists"),
    ],
)
def test_an_unusable_header_is_refused(tmp_path, codes, fields, words):
    with pytest.raises(InputError, match=words):
        open_source(write(tmp_path, codes, **fields))


@pytest.mark.parametrize(("text", "words"), [('{"continuous": [', "JSON"), ("[]", "'continuous'")])
def test_a_damaged_header_is_refused(tmp_path, text, words):
    (tmp_path / "structure.oebin").write_text(text)
    with pytest.raises(InputError, match=words):
        open_source(tmp_path)


def test_a_recording_with_no_samples_is_refused(tmp_path, codes):
    with pytest.raises(InputError, match="no samples"):
        open_source(write(tmp_path, codes[:0]))


def test_numbers_may_be_quoted(tmp_path, codes):
    source = open_source(write(tmp_path, codes, num_channels="3", sample_rate="2500.0"))
    assert (source.channels, source.rate_hz) == (3, 2500)


def test_an_empty_stream_folder_does_not_stand_for_another_stream(tmp_path, codes):
    (write(tmp_path, codes) / "continuous/absent").mkdir()
    with pytest.raises(InputError, match="this stream has no"):
        open_source(tmp_path / "continuous/absent")
