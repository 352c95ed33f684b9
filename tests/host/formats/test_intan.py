from struct import pack

import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source

BLOCK = 128


def text(value):
    return pack("<I", 2 * len(value)) + value.encode("utf-16-le")


def header(kind):
    """Three amplifier channels at 20 kS/s. An RHD has a temperature sensor too."""
    if kind == "rhd":
        start = pack("<Ihhf", 0xC6912702, 3, 0, 20e3) + bytes(36) + text("") * 3 + pack("<hh", 1, 0)
    else:
        start = pack("<Ihhf", 0xD69127AC, 3, 0, 20e3) + bytes(60) + text("") * 3 + pack("<hh", 0, 0)
    port = text("n/a") + pack("<h", 1) + text("Port A") + text("A") + pack("<3h", 1, 3, 3)
    rest = bytes(20 if kind == "rhd" else 22)
    channels = [text(f"A-00{k}") * 2 + pack("<4h", k, k, 0, 1) + rest for k in range(3)]
    return start + port + b"".join(channels)


def write(path, codes, times=None):
    kind = path.suffix[1:].lower()
    times = np.arange(len(codes)) - 100 if times is None else times
    other_streams = bytes(2 if kind == "rhd" else 2 * 3 * BLOCK)
    blocks = [
        times[at : at + BLOCK].astype("<i4").tobytes()
        + (codes[at : at + BLOCK].T.astype(int) + 32768).astype("<u2").tobytes()
        + other_streams
        for at in range(0, len(codes), BLOCK)
    ]
    path.write_bytes(header(kind) + b"".join(blocks))
    return path


@pytest.mark.parametrize("name", ["a.rhd", "a.rhs", "A.RHD"])
def test_amplifier_codes_become_microvolts(tmp_path, codes, name):
    source = open_source(write(tmp_path / name, codes))
    assert (source.format, source.rate_hz, source.samples) == ("Intan", 20e3, 384)
    np.testing.assert_array_equal(source.read(127, 257), codes[127:257] * 0.195)


@pytest.mark.parametrize("given", ["info.rhd", "amplifier.dat", ""])
def test_one_file_per_signal_type_is_read(tmp_path, codes, given):
    (tmp_path / "info.rhd").write_bytes(header("rhd"))
    codes.tofile(tmp_path / "amplifier.dat")
    np.testing.assert_array_equal(open_source(tmp_path / given).read(0, 384), codes * 0.195)


def test_one_file_per_channel_is_read_once_all_are_there(tmp_path, codes):
    (tmp_path / "info.rhs").write_bytes(header("rhs"))
    for channel in range(3):
        with pytest.raises(InputError, match=f"amp-A-00{channel}.dat"):
            open_source(tmp_path)
        codes[:, channel].tofile(tmp_path / f"amp-A-00{channel}.dat")
    np.testing.assert_array_equal(open_source(tmp_path).read(9, 384), codes[9:] * 0.195)


def test_a_cut_off_last_block_is_left_out(tmp_path, codes):
    path = write(tmp_path / "a.rhd", codes)
    path.write_bytes(path.read_bytes()[:-5])
    np.testing.assert_array_equal(open_source(path).read(0, 384), codes[:256] * 0.195)


def test_a_gap_is_refused_with_its_place(tmp_path, codes):
    path = write(tmp_path / "a.rhd", codes, np.r_[0:256, 300:428])
    with pytest.raises(InputError, match="at sample 256 its timestamps jump from 255 to 300"):
        open_source(path)


def test_a_header_cut_off_anywhere_is_refused(tmp_path):
    whole = header("rhd")
    for size in (*range(1, len(whole), 7), len(whole)):
        (tmp_path / "a.rhd").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"not an Intan file|cut off|no samples"):
            open_source(tmp_path / "a.rhd")


def test_options_may_repeat_the_header_but_not_contradict_it(tmp_path, codes):
    path = write(tmp_path / "a.rhd", codes)
    assert open_source(path, rate_hz=20e3, channels=3, scale_uv=0.195).samples == 384
    for option, flag in (("rate_hz", "rate"), ("channels", "channels"), ("scale_uv", "scale")):
        with pytest.raises(InputError, match=f"the file states .* but --input-{flag} .* is 2"):
            open_source(path, **{option: 2})
