import subprocess
import sys

import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source


@pytest.fixture
def source(tmp_path, codes):
    codes.tofile(tmp_path / "a.dat")
    return open_source(tmp_path / "a.dat", rate_hz=1e3, channels=3, scale_uv=0.5)


def test_a_read_ends_with_the_file(source, codes):
    np.testing.assert_array_equal(source.read(380, 999), codes[380:] * 0.5)
    assert source.read(400, 500).shape == (0, 3)


def test_peaks_are_magnitudes_and_are_read_once(tmp_path):
    np.array([[-32768, 1], [5, 7]], "<i2").tofile(tmp_path / "a.dat")
    source = open_source(tmp_path / "a.dat", rate_hz=1e3, channels=2)
    assert source.peaks_uv().tolist() == [32768, 7]
    source.path.unlink()
    assert source.peaks_uv().tolist() == [32768, 7]


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinite")])
def test_peaks_say_where_a_value_is_not_finite(tmp_path, value, word):
    values = np.ones((300_000, 2), np.float32)
    values[299_000, 1] = value
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(InputError, match=f"channel 1 is {word} at sample 299000"):
        open_source(tmp_path / "a.npy", rate_hz=1e3).peaks_uv()


def test_a_file_that_shrinks_is_reported(source):
    source.path.write_bytes(bytes(6))
    with pytest.raises(InputError, match="became shorter"):
        source.read(0, 2)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_resident_memory_stays_far_below_the_files_size(tmp_path):
    with (tmp_path / "a.dat").open("wb") as file:
        file.truncate(128 << 20)
    script = (
        "import pathlib, sys; from nefil.formats import open_source\n"
        "status = pathlib.Path('/proc/self/status')\n"
        "peak_kb = lambda: int(status.read_text().split('VmHWM:')[1].split()[0])\n"
        "before_kb = peak_kb()\n"
        "open_source(pathlib.Path(sys.argv[1]), rate_hz=1e3, channels=64).peaks_uv()\n"
        "print(peak_kb() - before_kb)"
    )
    growth_kb = int(subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.dat"]))
    assert growth_kb < 32 << 10


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("absent.rhd", "no such file"),
        ("empty.rhd", "is empty"),
        ("a.xyz", "unknown recording format.*Intan"),
        ("", "folder is not a recording"),
    ],
)
def test_a_path_that_is_no_recording_is_refused(tmp_path, name, words):
    (tmp_path / "empty.rhd").touch()
    (tmp_path / "a.xyz").write_text("1")
    with pytest.raises(InputError, match=words):
        open_source(tmp_path / name)


@pytest.mark.parametrize(
    ("options", "flag"),
    [({"rate_hz": np.nan}, "rate"), ({"channels": 0}, "channels"), ({"scale_uv": 0}, "scale")],
)
def test_an_impossible_option_is_refused(source, options, flag):
    with pytest.raises(InputError, match=f"--input-{flag} .* must be"):
        open_source(source.path, **options)
