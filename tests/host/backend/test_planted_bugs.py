"""Each paper's exported back-end passes in the loop, and one wrong line in it is located."""

import re
from functools import cache

import pytest

import nefil
from nefil.export import export
from support.back_ends import PAPERS, edited, exported_back_end, tones

RARE = "{scan, channel, count} == {9'd40, 4'd5, 5'd25}"
BUGS = {
    "result latched early": ("acspi16", "5'd20: result", "5'd19: result", "miso", 0, 0),
    "one bit, once": ("acspi16", "= wide[0];", f"= wide[0] ^ ({RARE});", "miso", 5, 40),
    "decimator rounds down": ("autorange32", "value + 18'd8;", "value + 18'd7;", "data", 11, 0),
    "search skips bits": ("autorange32", "bits - 4'd1;", "bits - 4'd2;", "servo", 0, 528),
    "a sum's sign": ("chopper16", "stage_8 + stage_9;", "stage_8 - stage_9;", "ap", 0, 0),
    "the neighbour's level": (
        *("chopper16", "levels_read_address = slot_channel + 4'd1"),
        *("levels_read_address = slot_channel", "lfp", 0, 1),
    ),
    "fine code shifted": ("rapidmux32", "read_data[4:0];", "read_data[5:1];", "fine", 0, 64),
    "one code never stored": (
        *("rapidmux32", "dac_codes_write = result_valid_d7"),
        *("dac_codes_write = result_valid_d7 && tag_d7 != 7", "coarse", 7, 16),
    ),
    "CIC rounds down": ("sigma512", "+ 23'd128;", "+ 23'd127;", "lane1", 2, 7),
    "CIC's offset": ("sigma512", "- 22'd64;", "- 22'd62;", "lane0", 0, 0),
}
"""The chip, the line before and after, and the port, channel and frame where it first shows.
Most were read off a run, and move with the stimulus. "One bit, once" names its own place."""


def marked(value, chip):
    return pytest.param(value, marks=[pytest.mark.slow] * (chip != "acspi16"))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    @cache
    def of(chip):
        scenario = tones(chip)
        if chip == "autorange32":  # Its start-up takes 5,800 frames.
            scenario = scenario.replace(record_startup=True, seconds=600 / scenario.rate_hz)
        return scenario, exported_back_end(scenario, tmp_path_factory.mktemp(chip))

    return of


@pytest.mark.parametrize("chip", [marked(chip, chip) for chip in PAPERS])
def test_the_exported_back_end_passes(exported, chip, tmp_path):
    scenario, file = exported(chip)
    result = nefil.run(scenario, out=tmp_path / "r", backend=file)
    assert {"backend", "model"} <= {check.name for check in result.checks if check.passed}
    assert (result.passed, result.backend["departure"]) == (True, None)
    assert not (tmp_path / "r/departure.vcd").exists()


def values_in(dump, port):
    """Yours, then the reference's."""
    codes = re.findall(rf"\$var wire \d+ (\S+) {port} \$end", dump)
    return [{int(v, 2) for v in re.findall(rf"^b(\d+) {c}$", dump, re.MULTILINE)} for c in codes]


@pytest.mark.parametrize("name", [marked(name, bug[0]) for name, bug in BUGS.items()])
def test_a_bug_is_caught_and_located(exported, name, tmp_path):
    chip, old, new, *place = BUGS[name]
    scenario, file = exported(chip)
    result = nefil.run(
        scenario, out=tmp_path / "r", backend=edited(file, tmp_path / "b.v", old, new)
    )
    found = result.backend["departure"]
    assert not result.passed
    assert [found[key] for key in ("port", "channel", "frame")] == place
    assert found["got"] != found["reference"]
    # The software model is a witness of its own, but sees only the words that reach the host.
    assert found["sample"] <= result.first_difference["sample"]
    mine, reference = values_in((tmp_path / "r/departure.vcd").read_text(), found["port"])
    assert (found["got"] in mine, found["reference"] in reference) == (True, True)


@pytest.mark.slow
def test_a_bug_in_the_second_lane_is_located_on_an_odd_channel(tmp_path):
    scenario, folder = tones("chopper16"), tmp_path / "e"
    file = folder / export(scenario, folder, stages=2, vectors=False)["backend"]
    assert nefil.run(scenario, out=tmp_path / "same", backend=file).passed
    old = "assign odd_chop = chopper & slot_odd_place[0];"
    wrong = edited(file, tmp_path / "b.v", old, old.replace(";", " & (slot_channel != 4);"))
    found = nefil.run(scenario, out=tmp_path / "r", backend=wrong).backend["departure"]
    assert [found[key] for key in ("port", "channel", "frame", "beat")] == ["odd_chop", 5, 0, 1]
