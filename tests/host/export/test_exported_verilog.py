"""The exported files under two simulators and a linter, and the faults on their pins."""

import re
import shutil

import numpy as np
import pytest

from nefil.model.faults import PinFaults
from nefil.scenario import program_of
from nefil_soc.sim.verilate import run_verilator
from support.cli import run_process
from support.debian import needs_debian


def test_verilators_strictest_lint_finds_nothing(made):
    tops = {made.facts["top"]: made.facts["sources"]}
    tops |= {each.removesuffix(".v"): [each] for each in made.facts["sources"][1:]}
    for top, sources in tops.items():
        # A warning raises.
        run_verilator(["--lint-only", "-Wall", "--top-module", top, *sources], made.folder)
        assert not any("lint_off" in (made.folder / each).read_text() for each in sources)


def icarus_commands(folder):
    needs_debian("iverilog", shutil.which("iverilog"))
    return re.findall(r"^iverilog .*", (folder / "README.md").read_text(), re.MULTILINE)


def test_both_benches_pass_under_icarus_as_the_readme_has_them(made):
    runs = [run_process("sh", "-c", each, cwd=made.folder) for each in icarus_commands(made.folder)]
    assert [(r.stderr, r.stdout[:4]) for r in runs] == [("", "PASS")] * len(made.facts["sources"])
    assert f"{made.words.size // 2} words" in runs[0].stdout


@pytest.mark.parametrize("made", ["acspi16"], indirect=True)
def test_both_benches_fail_on_a_bug(made, tmp_path):
    shutil.copytree(made.folder, tmp_path, dirs_exist_ok=True)
    file = tmp_path / made.facts["backend"]
    file.write_text(file.read_text().replace("5'd20: result <=", "5'd18: result <="))
    for command in icarus_commands(tmp_path):
        done = run_process("sh", "-c", command, cwd=tmp_path)
        assert (done.status, "FAIL" in done.stdout) == (1, True)


def test_the_readme_has_every_port_and_its_diagrams(made):
    text = (made.folder / "README.md").read_text()
    for ports in made.facts["ports"].values():
        assert all(f"| `{p['name']}` | {p['direction']} | {p['bits']}" in text for p in ports)
    diagrams = re.findall(r"\]\((\S+\.svg)\)", text)
    assert len(diagrams) >= len(made.facts["sources"])
    assert all("<svg" in (made.folder / name).read_text() for name in diagrams)


def records(made, pin, beats, wires, msb_first=True):
    """As a recorder reads them that keeps the chip's own time."""
    clean = made.levels.back_end
    taken = (
        clean["strobe"] == 1 if "strobe" in clean else (clean["sclk"] == 1) & (clean["cs_n"] == 0)
    )
    levels = made.levels.chip[pin][taken].astype(np.int64)
    levels = levels[: len(levels) // beats * beats].reshape(-1, beats)
    return (levels << wires * np.arange(beats)[:: -1 if msb_first else 1]).sum(axis=1)


def signed(values, bits):
    return (values & (1 << bits) - 1 ^ 1 << bits - 1) - (1 << bits - 1)


def read_acspi16(made):
    return (records(made, "miso", 32, 1) >> 1 & 1023) - 512


def read_lines(made):
    pins = program_of(made.scenario).chip.design.pins(made.facts["stages"])
    lines = [records(made, n, 16 // pin.wires, pin.wires) for n, pin in pins.items() if pin.bits]
    return signed(np.column_stack(lines), 16)


def read_rapidmux32(made):
    both = records(made, "data", 2, 10, msb_first=False)
    return np.column_stack([signed(both, 9), both >> 10 & 511 | both & 512 | both >> 19 << 10])


def read_sigma512(made):
    columns = []
    for lane in ("lane0", "lane1"):
        word = records(made, lane, 8, 4, msb_first=False)
        word ^= (word >> 1 & 1) * 0xFFFFFFFF
        word ^= (word >> 3 & 1) * 0xAAAAAAA8
        columns += [signed(word >> 4, 14), signed(word >> 18, 14)]
    return np.column_stack(columns)


def read_rhd2164(made):
    """Core A's bits are taken as SCLK falls, and core B's at the next edge of SCLK or CS."""
    sclk, cs_n, miso = (made.levels.chip[n].astype(np.int64) for n in ("sclk", "cs_n", "miso"))
    before_edges = np.flatnonzero((np.diff(sclk) | np.diff(cs_n) != 0) & (cs_n[:-1] == 0))
    words = np.split(before_edges, np.flatnonzero(cs_n[before_edges + 1]) + 1)
    bits = miso[np.array([each[1:] for each in words if len(each) == 33])].reshape(-1, 16, 2)
    replies = signed((bits << np.arange(16)[::-1, None]).sum(axis=1), 16)
    [first] = [
        n
        for n in range(len(replies))
        if np.array_equal(replies[n : n + 32].T.ravel(), made.words[0])
    ]
    scans = np.array([replies[first + 35 * n :][:32].T.ravel() for n in range(8)])
    return np.pad(scans, ((program_of(made.scenario).zero_frame, 0), (0, 0)))


def test_a_recorder_on_the_pins_reads_what_the_model_of_the_faults_gives(made):
    program, width = program_of(made.scenario), made.words.shape[1]
    read = globals().get(f"read_{made.scenario.chip}", read_lines)(made).ravel()
    frames = 8 * program.chip.frames_per_sample
    got = read[program.zero_frame * width :][: frames * width].reshape(frames, width)
    wanted = PinFaults(program).spoilt(program.zero_frame, made.words[:frames])
    assert np.array_equal(got, wanted)
    hit = np.flatnonzero((got != made.words[:frames]).any(axis=1)) // program.chip.frames_per_sample
    assert set(hit) == {1, 2, 4, 5, 6}


@pytest.mark.parametrize("made", ["acspi16"], indirect=True)
def test_a_miso_that_is_one_sclk_late_gives_every_bit_one_late(made):
    replies = records(made, "miso", 32, 1)[program_of(made.scenario).zero_frame * 16 :]
    late, after = replies[8 * 16 :][:16], replies[9 * 16 :][:8]
    assert np.array_equal(late & 1023, made.words[8] + 512)
    assert set(late >> 27 & 15) == set(after >> 28) == {0b1010}
