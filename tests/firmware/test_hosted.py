"""The firmware's parsers and its frame arithmetic, under sanitizers."""

import random
import re

import pytest

from nefil.link.packets import WORD_MASK, ahead
from nefil_firmware import protocol
from nefil_firmware.protocol import Command, Status
from support.campaign import seeds
from support.firmware import SPEC, Hosted, compile_hosted, request
from support.runs import SMALL

REGISTERS = list(SPEC.emulator.registers)
AAF, CHANNELS = map(SPEC.emulator.registers.address, ("aaf", "channels"))
EDGES = [0, 1, 2, 3, 127, 128, 129, 252, 253, 2**16, 2**31 - 1, 2**31, 2**32 - 2, 2**32 - 1]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return compile_hosted(tmp_path_factory.mktemp("firmware"))


@pytest.fixture
def firmware(program):
    hosted = Hosted(program)
    with hosted.process:
        yield hosted
    assert hosted.process.returncode == 0


def start(firmware):
    assert firmware.call(Command.WRITE, 0, CHANNELS, 0, SMALL) == [Status.OK]
    status, frame = firmware.call(Command.START)
    assert status == Status.OK
    firmware.pokes.clear()
    return frame


def allowed(address, index, value):
    register = REGISTERS[address]
    number = ahead(value, 0) if register.signed else value
    fits = index < register.count and register.minimum <= number <= register.maximum
    return fits and not register.read_only


def odd_word(draw):
    return draw.choice([draw.choice(EDGES), draw.randrange(20), draw.getrandbits(32)])


def nearly_sound_write(draw, frame):
    register = REGISTERS[address := draw.randrange(len(REGISTERS))]
    index = draw.randrange(register.count)
    count = draw.randint(1, min(register.count - index + 1, 249))
    values = [draw.randint(register.minimum, register.maximum) for _ in range(count)]
    words = [frame, address, index, *values]
    if draw.random() < 0.3:
        past = [register.minimum - 1, register.maximum + 1, odd_word(draw)]
        words[draw.randrange(1, len(words))] = draw.choice(past)
    return [word & WORD_MASK for word in words]


@pytest.mark.parametrize("seed", seeds(3))
def test_no_request_crashes_the_firmware_or_writes_out_of_range(firmware, seed):
    draw, statuses = random.Random(seed), set()
    for _ in range(2000):
        frame = firmware.wait(draw.choice([1, 7, 2**29]), draw.randrange(4))
        soon = frame + draw.choice([-1, 0, 5, 500, odd_word(draw)])
        command, *arguments = draw.choice(
            [
                [Command.WRITE, *nearly_sound_write(draw, soon)],
                [Command.WRITE, 0, CHANNELS, 0, SMALL],
                [Command.RUN, soon, odd_word(draw)],
                [Command.READ, draw.randrange(len(REGISTERS) + 1), odd_word(draw), odd_word(draw)],
                [draw.randrange(8), *(odd_word(draw) for _ in range(draw.choice([0, 1, 3, 252])))],
            ]
        )
        if draw.random() < 0.8:
            statuses.add(firmware.call(command, *arguments)[0])
            continue
        words = request(firmware.sequence + 1, command, *arguments)
        words[draw.randrange(1, len(words))] ^= 1 << draw.randrange(32)
        assert firmware.post(words).reply[:3] == [words[0], Status.DAMAGED, 0]
    assert all(allowed(*poke[1:]) for poke in firmware.pokes)
    assert statuses >= {Status.OK, Status.UNKNOWN, Status.RANGE, Status.STATE, Status.LATE}


@pytest.mark.parametrize("seed", seeds(2))
def test_no_typing_crashes_the_firmware_or_writes_out_of_range(firmware, seed):
    draw = random.Random(seed)
    verbs = [b"read", b"write", b"write", b"run", b"start", b"stop", b"reset", b"counters", b"id"]
    for _ in range(2000):
        name = draw.choice(REGISTERS).name.encode()
        numbers = [b"%d" % odd_word(draw), b"-%d" % odd_word(draw), b"0x%x" % odd_word(draw), b"1"]
        words = [
            *numbers * 4,
            name,
            b"-",
            b"0x",
            b"9" * 30,
            b"",
            draw.randbytes(draw.randrange(100)),
        ]
        line = [draw.choice(verbs), *[name] * (draw.random() < 0.7)]
        firmware.type(b" ".join(line + draw.choices(words, k=draw.choice([0, 1, 1, 2, 2, 5]))))
        assert firmware.type(b"\r").endswith("nefil> ")
        if draw.random() < 0.05:
            firmware.type(b"write channels 12\r")
    assert len({address for _, address, _, _ in firmware.pokes}) > 3
    assert all(allowed(*poke[1:]) for poke in firmware.pokes)


@pytest.mark.parametrize("seed", seeds(1))
def test_the_console_reads_a_number_as_python_does(firmware, seed):
    draw = random.Random(seed)
    for _ in range(2000):
        register = REGISTERS[address := draw.randrange(len(REGISTERS))]
        number = draw.choice([register.minimum, register.maximum, odd_word(draw)])
        number += draw.choice([0, 0, -1, 1, 2**32, -(2**32)])
        text = list(draw.choice(["{}", "{:#x}"]).format(number))
        text[draw.randrange(len(text))] += draw.choice([*[""] * 20, *"0aFgx-/:@`"])
        text, wanted = "".join(text), []
        if re.fullmatch("-?" * register.signed + "(0x[0-9a-fA-F]+|[0-9]+)", text):
            value = int(text, 16 if "x" in text else 10)
            if register.minimum <= value <= register.maximum and not register.read_only:
                wanted = [(0, address, 0, value & WORD_MASK)]
        firmware.pokes.clear()
        said = firmware.type(f"write {register.name} {text}\r".encode())
        assert (firmware.pokes, "error" in said) == (wanted, not wanted), said


@pytest.mark.parametrize("edge", [2**12, 2**31, 2**32])
def test_writes_land_on_their_frames_across_2_to_the_31_and_32(firmware, edge):
    frame = start(firmware)
    while frame < edge - 100:
        frame = min(frame + 2**30, edge - 100)
        assert firmware.call(Command.RUN, frame, 0) == [Status.OK]
        assert firmware.wait(2**28) == frame
    firmware.wait(1)
    changes = list(enumerate([edge - 1, edge, edge, edge + 1, edge + 50]))
    for value, frame in changes:
        assert firmware.call(Command.WRITE, frame, AAF, 0, value) == [Status.OK]
    assert firmware.call(Command.WRITE, edge - 1, AAF, 0, 9) == [Status.LATE]
    assert firmware.call(Command.RUN, edge + 100, 0) == [Status.OK]
    assert firmware.wait() == edge + 100 & WORD_MASK
    assert firmware.pokes == [(frame & WORD_MASK, AAF, 0, value) for value, frame in changes]
    assert firmware.call(Command.RUN, edge - 1, 0) == [Status.LATE]


def test_only_the_runs_host_or_a_claim_that_names_the_run_is_heeded(firmware):
    firmware.sequence = 2**32 - 2
    claim = request(firmware.sequence, Command.RESET, 77, 0, 0)
    assert firmware.post(claim).run == 77
    start(firmware)
    last_reply = firmware.post(request(firmware.sequence, Command.STOP)).reply
    strangers = [(Command.RESET, 88, 0, 0), (Command.WRITE, 32, AAF, 0, 1), (Command.STOP,)]
    for words in (claim, *(request(5000, *each) for each in strangers)):
        answer = firmware.post(words)
        assert (answer.run, answer.reply, firmware.pokes) == (77, last_reply, [])
    assert firmware.post(request(5000, Command.RESET, 88, 0, 77)).run == 88
    assert firmware.post(request(9000, Command.RESET, 99, 0, 77)).run == 88


def test_the_queue_holds_what_it_accepts(firmware):
    frame, taken = start(firmware), 0
    while firmware.call(Command.WRITE, frame + 1 + taken, AAF, 0, taken % 64) == [Status.OK]:
        taken += 1
        assert taken <= protocol.QUEUE_WORDS // 5
    firmware.call(Command.RUN, frame + 200, 0)
    firmware.wait()
    assert firmware.pokes == [(frame + 1 + n, AAF, 0, n % 64) for n in range(102)]
