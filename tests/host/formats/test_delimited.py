import gc
import tempfile

import numpy as np
import pytest

from nefil.errors import InputError
from nefil.formats import open_source

VALUES_UV = np.random.default_rng(2).integers(-9000, 9000, (40, 2)) / 100
ROWS = "".join(f"{k / 30e3:.7f},{a},{b}\n" for k, (a, b) in enumerate(VALUES_UV))
TABLE = "time (s),a (µV),b (µV)\n" + ROWS
BARE = "".join(f"{a},{b}\n" for a, b in VALUES_UV)


def german(text):
    return text.replace(",", ";").replace(".", ",")


def without(text, line):
    lines = text.splitlines(keepends=True)
    return "".join(lines[:line] + lines[line + 1 :])


@pytest.fixture
def opened(tmp_path):
    def save_and_open(text, encoding="utf-8", **options):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return open_source(tmp_path / "a.csv", **options)

    return save_and_open


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace("\n", "\r\n") + "\r\n,,\r\n",
        TABLE.replace("\n", "\r").rstrip(),
        "Rat 7, day 2\n\n" + TABLE,
        "Rat 7,,\nRate,30000,\n,,\n" + TABLE,
        german(TABLE),
        "sep=;\nRat 7\n" + german(TABLE),
        german(TABLE).replace(";", "\t"),
        TABLE.replace(",", ", ").replace("-", "−"),
        TABLE.replace("\n", ",\n"),
        "".join('"' + line.replace(";", '","') + '"\n' for line in german(TABLE).splitlines()),
        "t,a,b\ns,uV,uV\n" + ROWS,
        "t,a (U V),b micro V\n" + ROWS,
        "# t a b\n" + ROWS.replace(",", "  "),
        ",time,a,b\n" + "".join(f"{k},{row}\n" for k, row in enumerate(ROWS.split())),
        "Time [ms],a_mV,b_V\n"
        + "".join(f"{k / 30},{a / 1e3},{b / 1e6}\n" for k, (a, b) in enumerate(VALUES_UV)),
    ],
    ids=range(16),
)
def test_a_table_reads_the_same_however_it_was_saved(opened, text):
    source = opened(text)
    assert (source.rate_hz, source.notes) == (30e3, [])
    np.testing.assert_allclose(source.read(0, 99), VALUES_UV)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_keeps_the_unit(opened, encoding):
    text = TABLE.replace("b (µV)", "b (mV)")
    np.testing.assert_allclose(opened(text, encoding).read(0, 99), VALUES_UV * [1, 1e3])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (BARE, {}),
        (german(BARE), {}),
        (ROWS, {"channels": 2}),
        (",0,1\n" + "".join(f"{k},{row}\n" for k, row in enumerate(BARE.split())), {}),
    ],
    ids=range(4),
)
def test_the_options_supply_what_it_does_not_state(opened, text, options):
    source = opened(text, rate_hz=30e3, scale_uv=2, **options)
    np.testing.assert_allclose(source.read(0, 99), 2 * VALUES_UV)


def test_the_channel_count_says_what_a_comma_is(opened):
    text = "12,5\n-3,25\n7,0\n"
    assert opened(text, rate_hz=1, channels=1).read(0, 2).tolist() == [[12.5], [-3.25]]
    assert opened(text, rate_hz=1, channels=2).read(0, 2).tolist() == [[12, 5], [-3, 25]]


def test_what_is_left_out_is_noted(opened):
    source = opened(TABLE + "0.0013333,4")
    assert (source.samples, source.notes) == (
        40,
        ["Line 42 of a.csv is cut off, and was left out."],
    )
    source = opened(TABLE.replace("a (µV)", "trigger"))
    np.testing.assert_array_equal(source.read(0, 99), VALUES_UV[:, 1:])
    assert source.notes[0].endswith("left out: trigger.")
    assert opened("time,3,17\n" + ROWS).notes == ["Line 1 of a.csv was taken for a heading."]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (without(TABLE, 11), "gap.* at sample 10 "),
        (TABLE + ROWS, "gap.* at sample 40 "),
        (TABLE + "0.0013333,n/a,1\n", "line 42, column 2: 'n/a' is not a number"),
        (TABLE + "0.0013333,1_0,1\n", "'1_0' is not a number"),
        (TABLE + "0.0013333,,1\n", "line 42, column 2"),
        (TABLE + "0.0013333,NaN,1\n", "channel 0 is NaN at sample 40"),
        (BARE + "1.5\n" + BARE, "line 41 has 1 values"),
        (BARE + ",\n" + BARE, "line 41 has 0 values"),
        ("1.5\n\n2.5\n", "line 2 has 0 values"),
        (BARE + "1,5,2,5\n", "line 41 has 4 values"),
        ("n/a,1\n" + BARE, "line 1, column 1"),
        ("a,b\nabout 3,-1.5\n" + BARE, "line 2, column 1: 'about 3'"),
        ("a\n#DIV/0!\n1.5\n", "line 2, column 1"),
        ("a (0.195 uV),b (0.195 uV)\n" + BARE, "mentions 0.195 uV"),
        (ROWS, "first column only rises"),
        ("12,5\n-3,25\n7,0\n", "commas are ambiguous"),
        ("a,b\n" + "12,5,-3,25\n" * 9, "commas are ambiguous"),
        ("1,234;12\n-2,500;7\n", "1,234 are ambiguous"),
        ("1.234;12\n-2.500;7\n", r"1\.234 are ambiguous"),
        ("1.234,5;12\n-2,5;7\n", "both points and commas"),
        ("0,1\n" + BARE, "a sample or the columns' names"),
        ("Voltages in mV\n" + BARE, "mentions mV"),
        ("1e-5,-2e-5\n" * 9, "looks like volts"),
        ("a,b\n" + "32700,32800\n32790,32750\n" * 9, "unsigned"),
        ("1.5,2.5,3.5,4.5\n" * 2, "as if each row were a channel"),
        ("t,a\n" + "".join(f"{k / 7},1.5\n" for k in range(9)), "'t' has no unit"),
        ("time (s),a\n0,1.5\n0.5,2.5\n", "states 2 Hz"),
        ("a,b\nc,d\n", "no row of numbers"),
        ("1," * 70_000, "line 1 has 131,072 characters"),
    ],
    ids=range(29),
)
def test_a_doubtful_table_is_refused_with_its_cause(opened, text, words):
    with pytest.raises(InputError, match=words):
        opened(text, rate_hz=30e3).peaks_uv()


def test_without_times_it_needs_a_rate(opened):
    with pytest.raises(InputError, match="--input-rate"):
        opened(BARE)


def test_a_gap_between_two_blocks_is_found_and_no_temporary_file_stays(
    opened, monkeypatch, tmp_path
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    text = "sample,a\n" + "".join(f"{k},-1\n" for k in range(33_000) if k != 32_768)
    with pytest.raises(InputError, match="at sample 32768 "):
        opened(text, rate_hz=1e3)
    assert opened(text, rate_hz=1e3, allow_gaps=True).samples == 32_999
    gc.collect()
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
