import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source


@pytest.mark.parametrize("name", ["a.dat", "a.BIN", "a.raw", "a.i16"])
def test_a_step_is_one_microvolt_by_default(tmp_path, codes, name):
    codes.tofile(tmp_path / name)
    source = open_source(tmp_path / name, rate_hz=1e3, channels=3)
    np.testing.assert_array_equal(source.read(7, 99), codes[7:99])


def test_every_missing_option_is_named(tmp_path, codes):
    codes.tofile(tmp_path / "a.dat")
    with pytest.raises(InputError, match=r"--input-rate.*`rate`.*--input-channels.*file_channels"):
        open_source(tmp_path / "a.dat")


def test_a_size_that_is_not_whole_frames_is_refused(tmp_path, codes):
    (tmp_path / "a.dat").write_bytes(codes.tobytes()[:-2])
    with pytest.raises(InputError, match=r"--input-channels.*cut off.*last 4 bytes"):
        open_source(tmp_path / "a.dat", rate_hz=1e3, channels=3)


def test_offset_binary_is_refused(tmp_path, codes):
    (codes.astype(int) + 32768).astype("<u2").tofile(tmp_path / "a.dat")
    with pytest.raises(InputError, match="unsigned"):
        open_source(tmp_path / "a.dat", rate_hz=1e3, channels=3)


def test_a_full_scale_square_wave_is_not_taken_for_offset_binary(tmp_path):
    np.tile(np.array([32767, -32767], "<i2"), 50).tofile(tmp_path / "a.dat")
    assert open_source(tmp_path / "a.dat", rate_hz=1e3, channels=1).peaks_uv() == [32767]


def test_a_table_of_numbers_as_text_is_refused(tmp_path, codes):
    np.savetxt(tmp_path / "a.dat", codes)
    with pytest.raises(InputError, match="text, not raw int16"):
        open_source(tmp_path / "a.dat", rate_hz=1e3, channels=1)
