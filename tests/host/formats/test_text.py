import pytest

from nefil.errors import InputError
from nefil.formats.text import read_text

TEXT = 'level = "5 µV"\nseed = 1\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == TEXT


def test_a_file_may_be_empty_or_reach_the_limit(tmp_path):
    for text in ("", "x" * 10):
        (tmp_path / "a").write_text(text)
        assert read_text(tmp_path / "a", 10) == text


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"\x93NUMPY\x01\x00", "not a text"), (bytes(8), "not a text"), (b"x" * 11, "too large")],
)
def test_binary_and_large_files_are_refused(tmp_path, data, words):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=words):
        read_text(tmp_path / "a", 10)


@pytest.mark.parametrize(
    ("name", "words"), [("", "a folder"), ("b", "no such file"), ("a/b", "cannot be read")]
)
def test_a_path_that_is_no_file_is_refused(tmp_path, name, words):
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match=words):
        read_text(tmp_path / name, 10)


def test_one_windows_character_does_not_garble_utf_8(tmp_path):
    (tmp_path / "a").write_bytes("5 µV, 90".encode() + "°".encode("cp1252"))
    assert read_text(tmp_path / "a", 100) == "5 µV, 90°"


def test_an_unknown_encoding_is_refused_with_its_line(tmp_path):
    (tmp_path / "a").write_bytes(b"a\r\nb\x81\r\n")
    with pytest.raises(InputError, match="line 2"):
        read_text(tmp_path / "a", 100)
