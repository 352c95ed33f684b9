import numpy as np
import pytest
from scipy import signal

from nefil.formats import open_source
from shared_data import shared_file
from support.runs import recorded_steps

INTAN = "intan_rhd_20k/r4_210612_195804_part.rhd"
RAW_FLAGS = "--input-rate 30000 --input-channels 64 --input-scale 0.195"


@pytest.mark.parametrize(
    ("name", "flags", "channels", "seconds"),
    [
        (INTAN, "", 128, 0.3),
        ("rhythm_frames_30k/spikes_64ch_30k_int16.dat", RAW_FLAGS, 64, 1 / 3),
        ("openephys_binary_40k", "", 16, 1.661),
        ("ieeg_brainvision_2k/sub-01_task-interictalsleep_run-01_ieeg.vhdr", "", 50, 5),
        ("ecog_npy_1k/sample_data_1.npy", "--input-rate 1kHz", 1, 10),
    ],
)
def test_a_real_recording_runs_and_sets_the_size(cli, name, flags, channels, seconds):
    file = shared_file(name)
    result = cli("run", "sigma512", "--target", "model", "--input", file, *flags.split(), "--json")
    assert (result.status, result.json["channels"]) == (0, channels)
    assert result.json["samples"] == pytest.approx(seconds * 30e3, abs=2)


def test_channel_k_goes_to_channel_k_in_microvolts(cli, tmp_path):
    np.tile(np.array([100, -200, 300], "<i2"), 500).tofile(tmp_path / "in.dat")
    flags = ("--input-rate", "10kHz", "--input-channels", 3, "--input-scale", 2, "--ideal")
    assert cli("run", "sigma512", "--input", "in.dat", *flags, "--out", "run").status == 0
    recorded = open_source(tmp_path / "run/recording")
    assert recorded.samples == 1500
    np.testing.assert_allclose(recorded.read(0, 1500) - [200, -400, 600], 0, atol=1.5)


@pytest.mark.parametrize("target", ["model", pytest.param("sim", marks=pytest.mark.slow)])
def test_the_intan_recording_comes_out_as_it_went_in(cli, tmp_path, target):
    file = shared_file(INTAN)
    flags = ("--target", target, "--ideal", "--out", "run", "--json")
    result = cli("run", "sigma512", "--input", file, *flags).json
    assert result["passed"]

    given = signal.resample_poly(open_source(file).read(0, 6000), 3, 2, padtype="line")
    band = signal.butter(4, (300, 3000), "bandpass", fs=30e3, output="sos")
    late = round(result["delay_s"] * 30e3)
    given, got = (
        signal.sosfiltfilt(band, each, axis=0)[300:-300]
        for each in (given[:-late], recorded_steps(tmp_path / "run", 128)[late:])
    )
    worst = min(np.corrcoef(a, b)[0, 1] for a, b in zip(given.T, got.T, strict=True))
    print(f"worst correlation {worst:.4f}, {late} samples late")
    assert worst >= 0.99
