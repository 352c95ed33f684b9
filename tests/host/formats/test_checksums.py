import json
import zlib

import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source, remembered
from nefil.formats.open_ephys_writer import OpenEphysWriter
from nefil.formats.stream_info import StreamInfo

SIGNAL = StreamInfo("signal", 100.0, range(3), 0.25)


def write(folder, codes, cuts=(), close=True):
    writer = OpenEphysWriter(folder, [SIGNAL])
    for block in np.split(codes, cuts):
        writer.append("signal", block)
    if close:
        writer.close()
    return folder


def alter(folder, name, change):
    [path] = folder.rglob(name)
    path.write_bytes(change(path.read_bytes()))


def test_they_are_the_data_files_crc_whatever_the_blocks_were(tmp_path, codes):
    one, many = (
        next(write(tmp_path / name, codes, cuts).rglob("checksums.csv")).read_text()
        for name, cuts in (("one", []), ("many", [1, 100, 100, 350]))
    )
    assert one == many
    assert one.splitlines()[2] == f"data,100,{zlib.crc32(codes[:100].tobytes()):08x}"
    assert one.splitlines()[-1] == f"end,384,{zlib.crc32(codes.tobytes()):08x}"


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        (
            "*.dat",
            lambda b: b[:700] + bytes([b[700] ^ 1]) + b[701:],
            "100 to 199 do not fit .*m\\.",
        ),
        ("*.dat", lambda b: b[:-2] + b"ab", "samples 300 to 383"),
        ("*.dat", lambda b: b[6:] + b[:6], "0 to 99 .* nor do 3 later"),
        ("*.dat", lambda b: b[:1800], "cut off after 300 samples"),
        ("*.dat", lambda b: b + bytes(6), "goes on after its last sample, 383"),
        ("*.oebin", lambda b: b.replace(b"0.25", b"0.35", 1), "rate, scales"),
        ("*.oebin", lambda b: b.replace(b"100.0", b"200.0"), "rate, scales"),
        ("checksums.csv", lambda b: b.replace(b"data,200", b"data,2x0"), "itself"),
        ("checksums.csv", lambda b: b"", "itself"),
    ],
)
def test_damage_is_refused_and_an_audit_is_told(tmp_path, codes, name, change, words):
    alter(write(tmp_path, codes), name, change)
    with pytest.raises(InputError, match=f"is damaged: .*{words}"):
        open_source(tmp_path)
    assert "damaged" in open_source(tmp_path, allow_gaps=True).notes[0]


def test_saving_the_text_files_on_windows_is_no_damage(tmp_path, codes):
    write(tmp_path, codes)
    for name in ("*.oebin", "checksums.csv"):
        alter(tmp_path, name, lambda text: text.replace(b"\n", b"\r\n"))
    assert open_source(tmp_path).notes == []


def test_a_recording_that_was_not_closed_is_checked_as_far_as_it_can_be(tmp_path, codes):
    alter(write(tmp_path, codes, close=False), "checksums.csv", lambda text: text[:-4])
    source = open_source(tmp_path)
    assert (source.samples, "from sample 200 it has no" in source.notes[0]) == (384, True)
    alter(tmp_path, "*.dat", lambda data: b"ab" + data[2:])
    with pytest.raises(InputError, match="samples 0 to 99"):
        open_source(tmp_path)


def test_a_verdict_is_kept_only_while_the_file_stays_the_same(tmp_path, codes, monkeypatch):
    monkeypatch.setattr(remembered, "_COARSEST_CLOCK_S", 0)
    assert open_source(write(tmp_path, codes)).samples == 384
    alter(tmp_path, "*.dat", lambda data: data[:-6])
    with pytest.raises(InputError, match="damaged"):
        open_source(tmp_path)


def test_a_runs_filled_gaps_are_named_when_it_is_replayed(cli, tmp_path, codes):
    write(tmp_path / "old/recording", codes)
    gaps = [{"first_sample": 7, "count": 5}, {"first_sample": 50, "count": 1}]
    (tmp_path / "old/result.json").write_text(json.dumps({"gaps": gaps}))
    done = cli("run", "sigma512", "--target", "model", "--input", "old", "--seconds", 0.001)
    assert (
        "6 samples of the recording were lost and filled in, the first at sample 7" in done.stdout
    )
