"""The back-end that is written by hand, as it is and as a user might leave it."""

import contextlib
import json
import re
import sys
from pathlib import Path

import pytest

import nefil
from nefil.backend.board import with_back_end, write_copy
from nefil.backend.source import Source
from nefil.export import export
from nefil.progress import Progress
from nefil.scenario import program_of
from nefil.session import Session
from nefil.targets.base import RunMode
from nefil.targets.fit import simulated_for
from nefil.targets.sim import SimWire, open_simulator
from nefil.targets.soc import SocTarget
from nefil_boards.board import Built
from nefil_boards.flow.open_board import OpenBoard
from nefil_soc.build_spec import BuildSpec
from support.back_ends import BY_HAND, edited, exported_back_end, tones
from support.cli import run_process

DONE = "assign done = rises && step == LAST && sampled;"
NINE_BITS = ("sampled ? trial :", "sampled ? trial | 10'd1 :")


@pytest.fixture
def run(cli, tmp_path):
    (tmp_path / "s.toml").write_text(tones("acspi16").to_toml())

    def run(*flags, edit=None):
        if edit:
            edited(BY_HAND, tmp_path / "mine.v", *edit)
        return cli("run", "s.toml", "--backend", "mine.v", "--out", "r", "--json", *flags)

    return run


def test_systemverilog_from_windows_with_an_include_passes_and_keeps_off_stdout(run, tmp_path):
    (tmp_path / "say.svh").write_text('logic said; always_comb said = rst; initial $display("hi");')
    text = BY_HAND.read_text().replace(DONE, f'{DONE}\n`include "say.svh"\n// µ')
    (tmp_path / "mine.v").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    done = run()
    assert (done.status, done.json["backend"]["module"]) == (0, "my_acspi16")


def test_verilog_may_use_systemverilogs_words(run, tmp_path):
    (tmp_path / "mine.v").write_text(BY_HAND.read_text().replace("weight", "bit"))
    assert run().status == 0


def test_a_design_that_is_meant_to_differ_is_judged_by_physics(run):
    done = run("--physical-only", edit=NINE_BITS)
    assert (done.status, done.json["backend"]["departure"]["port"]) == (0, "miso")
    names = {check["name"] for check in done.json["checks"]}
    assert "tone amplitude" in names
    assert not {"model", "backend"} & names

    halved = ("sampled ? trial :", "sampled ? {1'b0, trial[9:1]} + 10'd256 :")
    done = run("--physical-only", "--force", edit=halved)
    assert done.status == 1
    assert "tone amplitude" in {c["name"] for c in done.json["checks"] if not c["passed"]}


def test_a_device_raises_at_a_departure(tmp_path):
    file = edited(BY_HAND, tmp_path / "mine.v", *NINE_BITS)
    with pytest.raises(nefil.CheckError, match=r"mine.v first departs .* `miso` in beat 30"):
        nefil.connect(tones("acspi16"), backend=file)


def line_of(text):
    return BY_HAND.read_text().split(text)[0].count("\n") + 1


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ((DONE, "assign done = = 1;"), f"mine.v:{line_of(DONE)}:"),
        ((DONE, "assign done = nowhere;"), f"mine.v:{line_of(DONE)}:"),
        ((DONE, f"{DONE} absent other();"), "`include the file"),
        ((DONE, '`include "absent.vh"'), "absent.vh"),
        (("output wire        done,", ""), "lacks the port `done`, an output of 1 bit"),
        (("[2:0]  pga", "[3:0]  pga"), "`pga` as an output of 4, not an output of 3 bits"),
        (("wire        clk,", "wire clk, input wire test,"), "`test`, which nothing would drive"),
        (("endmodule", "endmodule\nmodule other; endmodule"), "several top modules"),
    ],
)
def test_a_file_that_cannot_run_is_bad_input_with_its_line_or_port(run, tmp_path, edit, words):
    done = run(edit=edit)
    assert (done.status, (tmp_path / "r").exists()) == (2, False)
    assert words in done.json["error"]


@pytest.mark.parametrize("content", [None, b"", bytes(range(256)) * 9, b"just words\n"])
def test_what_is_no_verilog_is_bad_input(run, tmp_path, content):
    if content is not None:
        (tmp_path / "mine.v").write_bytes(content)
    done = run()
    assert (done.status, "mine.v" in done.json["error"]) == (2, True)


def test_the_model_takes_no_back_end(run):
    done = run("--target", "model", edit=NINE_BITS)
    assert (done.status, "--target sim" in done.json["error"]) == (2, True)


def test_a_back_end_that_never_answers_times_out_and_leaves_a_waveform(run, tmp_path):
    done = run(edit=(DONE, "assign done = 0;"))
    assert (done.status, "timed out: it never answers" in done.json["error"]) == (2, True)
    result = json.loads((tmp_path / "r/result.json").read_text())
    assert (result["passed"], result["backend"]["departure"]["port"]) == (False, "done")
    assert (tmp_path / "r/departure.vcd").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (DONE.replace(";", " && scan < 60;"), "timed out: it stopped answering"),
        (f"{DONE} always @(posedge clk) if (scan == 60) $finish;", f"mine.v:{line_of(DONE)}: it"),
        (f"{DONE} always @(posedge clk) assert (scan < 60);", "an assertion failed"),
    ],
)
def test_a_back_end_that_stops_midway_fails_the_run(run, line, words):
    done = run(edit=(DONE, line))
    assert (done.status, done.json["complete"]) == (1, False)
    assert words in done.json["checks"][0]["detail"]


@pytest.mark.slow
def test_a_strobe_that_never_rises_is_named(tmp_path):
    scenario = tones("rapidmux32")
    file = exported_back_end(scenario, tmp_path / "e")
    edited(file, file, "strobe <= fetched | second;", "strobe <= 0;")
    with pytest.raises(nefil.InputError, match="never answers: `strobe` stayed low"):
        nefil.run(scenario, out=tmp_path / "r", backend=file)
    with pytest.raises(nefil.InputError, match="made for 20 channels, and this needs 32"):
        nefil.run(scenario.replace(channels=32), out=tmp_path / "wide", backend=file)


@pytest.mark.slow
def test_beats_may_come_later_on_a_strobe_of_its_own(tmp_path):
    scenario = tones("rapidmux32")
    file = exported_back_end(scenario, tmp_path / "e")
    head, body = file.read_text().split("\n);\n", 1)
    head = re.sub(r"output reg (.*\b(?:strobe|first|data),)", r"output wire\1", head)
    delay = (
        "reg strobe0, first0; reg [9:0] data0; reg [35:0] line = 0;"
        "always @(posedge clk) line <= {line[23:0], strobe0, first0, data0};"
        "assign {strobe, first, data} = line[35:24];"
    )
    file.write_text(f"{head}\n);{delay}" + re.sub(r"\b(strobe|first|data)\b", r"\g<1>0", body))
    assert nefil.run(scenario, out=tmp_path / "r", backend=file).passed


@pytest.mark.slow
def test_a_loop_with_no_end_times_out(tmp_path):
    loop = 'always @(posedge clk) while (scan == 3) $write("%s", "");'
    edited(BY_HAND, tmp_path / "mine.v", DONE, f"{DONE} {loop}")
    (tmp_path / "s.toml").write_text(tones("acspi16").to_toml())
    script = (
        "import sys, nefil.backend.wire as wire, nefil.cli.main as cli; wire.SPIN_S = 1;"
        "sys.exit(cli.main(['run', 's.toml', '--backend', 'mine.v']))"
    )
    done = run_process(sys.executable, "-c", script, cwd=tmp_path)
    assert (done.status, "a loop that has no end" in done.stderr) == (2, True)


def test_reproduce_refuses_a_bad_file_before_it_measures(cli, tmp_path):
    edited(BY_HAND, tmp_path / "mine.v", "output wire        done,", "")
    done = cli("reproduce", "acspi16", "--quick", "--backend", "mine.v")
    assert (done.status, "lacks the port `done`" in done.stderr) == (2, True)
    assert cli("reproduce", "--backend", BY_HAND).status == 2


@pytest.mark.slow
def test_a_build_takes_the_file_and_its_id_follows_it(cli, tmp_path, monkeypatch):
    def unrouted(board, job):
        sources, pins = board.elaborate(job)
        (job.folder / "sources").write_text(" ".join(sources))
        return Built(None, None, pins)

    monkeypatch.setattr(OpenBoard, "build", unrouted)
    flags = ("--board", "ulx3s", "--sources", "none", "--tones", 1, "--faults", 1, "--out", "b")
    report = cli("build", "acspi16", *flags, "--backend", BY_HAND, "--json").json
    sources = (tmp_path / "b/sources").read_text().split()
    texts = [(tmp_path / "b/work" / name).read_text() for name in sources]
    assert sum("module my_acspi16" in text for text in texts) == 1
    assert sum("my_acspi16 back_end" in text for text in texts) == 1
    assert (report["faults"], "backend=" in report["description"]) == (1, True)


@pytest.mark.slow
def test_a_file_that_leaves_the_depth_open_keeps_the_chips_own_ports(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(OpenBoard, "build", lambda board, job: Built(None, None, []))
    folder = tmp_path / "e"
    file = folder / export(tones("chopper16"), folder, stages=14, vectors=False)["backend"]
    edited(file, tmp_path / "any.v", "localparam STAGES = 14;", "parameter STAGES = 1;")
    flags = ("chopper16", "--board", "ecpix5", "--sources", "none", "--json", "--force")
    assert cli("build", *flags, "--backend", "any.v").json["stages"] == 14
    assert cli("build", *flags).json["stages"] == 2


@pytest.mark.slow
def test_a_soc_with_the_file_wired_in_as_on_a_board_gives_the_models_words(tmp_path):
    scenario, source = tones("acspi16"), Source(Path(BY_HAND), "acspi16", for_board=True)
    spec = with_back_end(BuildSpec(simulated_for(program_of(scenario))), source, tmp_path)
    write_copy(spec, source)
    target = SocTarget(SimWire(open_simulator(spec, Progress(False))))
    with contextlib.closing(Session(scenario, target, RunMode(), check=True)) as session:
        assert sum(map(len, session.blocks(100, run_ahead=True))) == 100
        assert session.comparison.check().passed
