import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source


@pytest.fixture
def saved(tmp_path):
    def save_and_open(array, **options):
        np.save(tmp_path / "a.npy", array)
        return open_source(tmp_path / "a.npy", **{"rate_hz": 1e3, **options})

    return save_and_open


@pytest.mark.parametrize("dtype", ["<i2", ">i4", "<f4", ">f8"])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("channels_first", [False, True])
def test_the_longer_axis_is_time(saved, codes, dtype, order, channels_first):
    array = (codes.T if channels_first else codes).astype(dtype, order=order)
    block_uv = saved(array, scale_uv=0.25).read(5, 300)
    np.testing.assert_array_equal(block_uv, codes[5:300] * 0.25)
    assert block_uv.dtype == np.float64


def test_one_dimension_is_one_channel(saved, codes):
    np.testing.assert_array_equal(saved(codes[:, 1]).read(0, 384), codes[:, 1:2])


def test_the_channel_count_settles_a_doubtful_shape(saved, codes):
    array = codes[:6].T
    with pytest.raises(InputError, match=r"either axis.*--input-channels"):
        saved(array)
    np.testing.assert_array_equal(saved(array, channels=3).read(0, 6), array.T)
    np.testing.assert_array_equal(saved(array, channels=6).read(0, 3), array)


def test_volts_need_a_scale(saved, codes):
    with pytest.raises(InputError, match=r"looks like volts.*--input-scale.*1e6"):
        saved(codes * 1e-6)
    np.testing.assert_allclose(saved(codes * 1e-6, scale_uv=1e6).read(0, 384), codes)


def test_silence_is_not_taken_for_volts(saved):
    assert saved(np.zeros(9)).peaks_uv() == [0]


@pytest.mark.parametrize(
    ("array", "options", "words"),
    [
        (np.ones(9), {"rate_hz": None}, "--input-rate"),
        (np.ones((9, 2)), {"channels": 4}, "--input-channels"),
        (np.ones(9), {"channels": 9}, "--input-channels"),
        (np.ones(9, np.uint16), {}, "unsigned"),
        (np.ones(9, complex), {}, "complex128"),
        (np.array([{}]), {}, "pickled"),
        (np.ones((2, 2, 2)), {}, "3 dimensions"),
        (np.ones((0, 4)), {}, "no samples"),
    ],
)
def test_an_unusable_array_is_refused(saved, array, options, words):
    with pytest.raises(InputError, match=words):
        saved(array, **options)


@pytest.mark.parametrize(("size", "words"), [(3, "not a NumPy"), (40, "damaged"), (200, "cut off")])
def test_a_cut_off_file_is_refused(saved, codes, size, words):
    path = saved(codes).path
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(InputError, match=words):
        open_source(path, rate_hz=1e3)


@pytest.mark.parametrize("dtype", ["i2", "i4", "f8"])
def test_unsigned_codes_are_refused_in_a_signed_type_too(saved, codes, dtype):
    with pytest.raises(InputError, match="unsigned"):
        saved((codes.astype(int) + 32768).astype(dtype), scale_uv=0.195)
