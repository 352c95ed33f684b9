import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source

HEADER = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=a.eeg
MarkerFile=a.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=3
SamplingInterval=500
[Binary Infos]
BinaryFormat=INT_16
[Channel Infos]
Ch1=Fp1,,0.5,µV
Ch2=Fp2,,2,mV
Ch3=Cz,,
[Comment]
free = text
free = of any kind
"""
SCALES_UV = np.array([0.5, 2000, 1])


@pytest.fixture
def saved(tmp_path, codes):
    def save_and_open(old="", new="", data=codes, encoding="utf-8"):
        (tmp_path / "a.vhdr").write_text(HEADER.replace(old, new), encoding=encoding)
        (tmp_path / "a.eeg").write_bytes(data.tobytes())
        return open_source(tmp_path / "a.vhdr")

    return save_and_open


@pytest.mark.parametrize(
    ("binary_format", "dtype"),
    [
        ("INT_16", "<i2"),
        ("INT_32", "<i4"),
        ("IEEE_FLOAT_32", "<f4"),
        ("INT_16\nUseBigEndianOrder=YES", ">i2"),
    ],
)
def test_each_channel_has_its_own_resolution_and_unit(saved, codes, binary_format, dtype):
    source = saved("INT_16", binary_format, codes.astype(dtype))
    assert source.rate_hz == 2000
    np.testing.assert_array_equal(source.read(0, 384), codes * SCALES_UV)


def test_channels_may_be_stored_one_after_the_other(saved, codes):
    source = saved("MULTIPLEXED", "VECTORIZED", codes.T)
    np.testing.assert_array_equal(source.read(9, 99), codes[9:99] * SCALES_UV)


def test_a_cut_off_file_is_read_only_if_multiplexed(saved, codes):
    assert saved(data=codes.ravel()[:-1]).samples == 383
    with pytest.raises(InputError, match="cut off"):
        saved("MULTIPLEXED", "VECTORIZED", codes.ravel()[:-1])


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "cp1252"),
        ("=", " = ", "utf-16"),
        ("µV", "ÂµV", "utf-8"),
        ("Infos", "infos", "utf-8-sig"),
        ("=a.", "=C:\\old\\name.", "utf-8"),
        ("=a.", "=$b.", "utf-8"),
    ],
)
def test_other_spellings_of_the_header_give_the_same(saved, codes, old, new, encoding):
    source = saved(old, new, encoding=encoding)
    np.testing.assert_array_equal(source.read(0, 384), codes * SCALES_UV)


def test_a_channel_that_is_no_voltage_is_left_out(saved, codes):
    source = saved("2,mV", "2,°C")
    np.testing.assert_array_equal(source.read(0, 384), (codes * SCALES_UV)[:, [0, 2]])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("BINARY", "ASCII", "DataFormat=ASCII cannot be read"),
        ("INT_16", "UINT_16", "UINT_16 cannot be read"),
        ("=500", "=500\nSegmentationType=MARKERBASED", "MARKERBASED cannot be read"),
        ("=500", "=0", "SamplingInterval must be"),
        ("=500", "=500\nSamplingInterval=250", "given twice"),
        ("SamplingInterval=500", "", "has no SamplingInterval"),
        ("Channels=3", "Channels=2", "lists 3"),
        ("0.5,µV", "1,5,µV", "scale of Ch1"),
        ("µV", "?V", "scale of Ch1"),
        ("a.eeg", "b.dat", "b.dat, is not beside it"),
        ("[Common Infos]", "", "not a BrainVision header"),
    ],
)
def test_an_unusable_header_is_refused(saved, old, new, words):
    with pytest.raises(InputError, match=words):
        saved(old, new)


def test_a_second_segment_is_refused(saved, tmp_path):
    markers = "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S1,50,1,0\n"
    (tmp_path / "a.vmrk").write_text(markers)
    assert saved().samples == 384
    (tmp_path / "a.vmrk").write_text(markers + "Mk3=New Segment,,101,1,0\n")
    with pytest.raises(InputError, match="new segment starts at sample 100"):
        saved()


def test_samples_without_their_header_are_refused(tmp_path, codes):
    codes.tofile(tmp_path / "a.eeg")
    with pytest.raises(InputError, match=r"a\.vhdr, is not beside it"):
        open_source(tmp_path / "a.eeg")
