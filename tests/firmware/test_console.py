import pytest

from nefil.chip import find_chip
from nefil.link.connection import Connection
from nefil.link.mailbox import Mailbox
from nefil_soc.build_spec import BuildSpec

PROMPT = "nefil> "


def typed(wire, keys):
    wire.simulator.type(keys)
    assert not wire.simulator.run(50_000_000, 1000), "the SoC never came to rest"
    return wire.simulator.printed().decode().replace("\r\n", "\n")


@pytest.fixture
def ask(wire):
    def answer(line):
        said = typed(wire, line.encode() + b"\r")
        assert said.endswith(PROMPT)
        return said.partition("\n")[2].removesuffix(PROMPT).strip()

    return answer


def test_id_and_list_tell_of_the_build_that_the_host_would_make(ask, wire):
    _, build_id, description = ask("id").split()
    spec = BuildSpec.from_description(description, lambda name: find_chip(name).design)
    assert build_id == spec.id == Mailbox(Connection(wire)).identity().build_id
    lines = ask("list").splitlines()
    for line, register in zip(lines, spec.emulator.registers, strict=True):
        limits = "read-only" if register.read_only else f"{register.minimum}..{register.maximum}"
        assert line.startswith(register.name)
        assert line.endswith(f"({limits})")


@pytest.mark.parametrize(
    ("place", "text", "value"),
    [
        ("gain", "5", 5),
        ("seed", "0xFFFFffff", 2**32 - 1),
        ("offset_level 11", "-134217728", -(2**27)),
        ("tone0_step 3", "4294967295", 2**32 - 1),
    ],
)
def test_a_written_value_reads_back_until_a_reset(ask, place, text, value):
    assert ask(f"write {place} {text}") == "from frame 0"
    assert ask(f"read {place}") == str(value)
    ask("reset")
    assert ask(f"read {place}") == "0"


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("write gain 6", "value 0..5\nerror: out of range"),
        ("write gain -1", "out of range"),
        ("write gain 4294967297", "out of range"),
        ("write gain 1x", "out of range"),
        ("write gain 0x", "out of range"),
        ("write gain 1 1", "index 0..0"),
        ("write offset_level 12 1", "index 0..11"),
        ("write offset_level 0 134217728", "out of range"),
        ("read offset_level 12", "out of range"),
        ("write lane_slips 0", "read-only"),
        ("write gian 1", "no such"),
        ("write gain 0 1 1 1 1", "no such"),
        ("write gain 1" + " " * 100 + "2", "error"),
        ("run 10", "not possible in this state"),
        ("start", "out of range"),
    ],
)
def test_a_bad_line_is_refused_and_changes_nothing(ask, line, said):
    ask("write gain 2")
    assert said in ask(line)
    assert ask("read gain") == "2"


def test_the_chip_is_brought_up_and_run_by_hand(ask):
    ask("write channels 12")
    assert ask("start") == ""
    assert {"frame = 32", "lanes_locked = 3"} < set(ask("counters").splitlines())
    ask("run 100")
    assert "frame = 132" in ask("counters")
    assert ask("write gain 1") == "from frame 132"
    assert ask("read gain") == "1"
    assert "not possible in this state" in ask("write seed 2")


def test_every_line_ending_gives_one_prompt_and_backspace_mends_a_line(wire):
    said = typed(wire, b"write aaf 39\x7f\r\nread aaf\nread\x00 aaf\r")
    assert (said.count(PROMPT), said.count("\n3\n")) == (3, 2)
