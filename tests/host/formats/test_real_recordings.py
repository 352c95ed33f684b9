import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source
from shared_data import shared_file

INTAN = "intan_rhd_20k/r4_210612_195804_part.rhd"
IEEG = "ieeg_brainvision_2k/sub-01_task-interictalsleep_run-01_ieeg"
RAW = {"rate_hz": 30e3, "channels": 64, "scale_uv": 0.195}


@pytest.mark.parametrize(
    ("name", "options", "channels", "rate_hz", "samples", "rms_uv"),
    [
        (INTAN, {}, 128, 20e3, 6000, 241.69),
        ("rhythm_frames_30k/spikes_64ch_30k_int16.dat", RAW, 64, 30e3, 10000, 128.94),
        ("openephys_binary_40k", {}, 16, 40e3, 66438, 125.12),
        (f"{IEEG}.vhdr", {}, 50, 2e3, 10000, 126.68),
        (f"{IEEG}.eeg", {}, 50, 2e3, 10000, 126.68),
        ("ecog_npy_1k/sample_data_1.npy", {"rate_hz": 1e3}, 1, 1e3, 10000, 163.24),
    ],
)
def test_a_real_recording_has_its_known_rms(
    capsys, name, options, channels, rate_hz, samples, rms_uv
):
    source = open_source(shared_file(name), **options)
    assert (source.channels, source.rate_hz, source.samples) == (channels, rate_hz, samples)
    assert np.sqrt(np.mean(source.read(0, samples)[:, 0] ** 2)) == pytest.approx(rms_uv, abs=0.005)
    assert capsys.readouterr() == ("", "")


def test_intan_samples_equal_neos():
    from neo.rawio import IntanRawIO

    peer = IntanRawIO(shared_file(INTAN))
    peer.parse_header()
    codes = peer.get_analogsignal_chunk(i_start=59, i_stop=5001, stream_index=0)
    expected_uv = (codes - 32768.0) * 0.195
    np.testing.assert_array_equal(open_source(shared_file(INTAN)).read(59, 5001), expected_uv)


def test_a_dump_of_board_frames_is_not_taken_for_an_intan_file():
    with pytest.raises(InputError, match="not an Intan file"):
        open_source(shared_file("rhythm_frames_30k/637196011466866173_part.rhd"))
