import tomllib
import tracemalloc

import pytest

from nefil import InputError, Scenario, scenario

HEAD = 'chip = "sigma512"\nchannels = 4096\n'
NOISE = '[[signal]]\nkind = "noise"\nrms = 1e-9\n'
CHANGE = "[[change]]\nat = 0\n"
TOO_MUCH_TEXT = {
    "bytes": (lambda: "#" * (9 << 20), "at most 8388608 bytes"),
    "lists": (lambda: "a = " + "[" * 100_000, "32 levels"),
    "tables": (lambda: "a = " + "{a = " * 33, "32 levels"),
    "dotted key": (lambda: "a." * 200_000 + "a = 1", "32 levels"),
    "quoted key": (lambda: "[" + '"a" . ' * 40 + "a]", "32 levels"),
    "values": (lambda: "a = [" + "1," * 4_000_000 + "]", "524,288"),
    "number": (lambda: "seed = 0x" + "f" * 5000, "256 characters"),
    "signals": (lambda: NOISE * 32_769, "32,769 are too many"),
    "changes": (lambda: CHANGE * 65_537, "65,537 are too many"),
}
TOO_MUCH_WORK = {
    "pairs": (NOISE * 513, "signal: the signals × channels are too many.*2,097,152"),
    "signals in all": ((NOISE + "channels = 0\n") * 1024 + CHANGE * 1024, "1,048,576"),
    "pairs in all": (NOISE * 512 + CHANGE * 64, "134,217,728"),
}


def refused_within_bytes(path, text, words):
    path.write_text(HEAD + text, encoding="utf-8")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            Scenario.load(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", TOO_MUCH_TEXT)
def test_too_much_text_is_refused_before_it_is_parsed(monkeypatch, tmp_path, name):
    monkeypatch.delattr(tomllib, "loads")
    make, words = TOO_MUCH_TEXT[name]
    assert refused_within_bytes(tmp_path / "s.toml", make(), words) < 64 << 20


@pytest.mark.parametrize("name", TOO_MUCH_WORK)
def test_too_much_work_is_refused_before_any_signal_is_made(monkeypatch, tmp_path, name):
    monkeypatch.delattr(scenario, "parse_signals")
    assert refused_within_bytes(tmp_path / "s.toml", *TOO_MUCH_WORK[name]) < 64 << 20


def test_a_signal_of_its_own_on_each_of_4096_channels_is_within_them():
    signals = [{"kind": "offset", "level": 1e-6, "channels": k} for k in range(4096)]
    assert len(Scenario("sigma512", channels=4096, signals=signals).signals) == 4096


def test_brackets_and_dots_in_text_and_comments_do_not_count(tmp_path):
    noise = "[{a." * 40
    (tmp_path / "s.toml").write_text(f"# {noise}\nchip = '''{noise}'''\nprobe = \"\\\"{noise}\"")
    with pytest.raises(InputError, match="unknown chip"):
        Scenario.load(tmp_path / "s.toml")


def test_a_message_stays_short_whatever_it_quotes():
    with pytest.raises(InputError, match=r"unknown chip.*Known") as refusal:
        Scenario("x" * 1_000_000)
    assert len(str(refusal.value)) < 5000
