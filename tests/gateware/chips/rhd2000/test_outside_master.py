"""The exported chips against a master at 24 MHz, with their own clock at 27 MHz."""

import os
from functools import cache
from unittest import mock

import numpy as np
import pytest

import nefil
from nefil.chips.rhd2000.model import Rhd2000Model
from nefil.scenario import program_of
from shared_data import shared_file
from support.rhd import (
    CALIBRATE,
    CLEAR,
    EXAMPLE,
    IDLE,
    START_UP,
    Exported,
    convert,
    read,
    scan,
    with_clocks,
    write,
)
from support.runs import record, sine

SCANS = int(os.environ.get("NEFIL_RHD_SCANS", "6"))
SLOW = pytest.mark.slow
BENCHES = [
    pytest.param(("rhd2132", "icarus"), marks=SLOW),
    pytest.param(("rhd2164", "icarus")),
    pytest.param(("rhd2132", "verilator"), marks=SLOW),
    pytest.param(("rhd2164", "verilator"), marks=SLOW),
]
SILICON = {"temperature": 32.6, "supply": 3.31, "aux1": 0.7405, "aux2": 0.0995, "aux3": 3.3}
"""The first of the two real chips."""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    @cache
    def make(name, simulator):
        scenario = nefil.Scenario(
            name,
            signals=[sine(900, "3 mV", frequency_step=50), sine(3e3, "9 mV", channels="3,30")],
            channels=64,
            seconds=(SCANS + 4) / 30e3,
            ideal=True,
            record_startup=True,
            settings={"master": "outside", "power_up": 77, **SILICON},
        )
        return Exported(scenario, tmp_path_factory.mktemp(name) / "export", simulator)

    return make


@pytest.fixture(params=BENCHES, ids="-".join)
def chip(request, exported):
    """One RHD2164, or two RHD2132s."""
    return exported(*request.param)


def test_a_scanning_master_reads_the_models_samples(chip):
    wanted = record(chip.scenario).steps[:SCANS].astype(int) + 0x8000
    got = chip.send(START_UP + scan() * SCANS)
    scans = got.replies[len(START_UP) :].reshape(SCANS, 35, 2)[:, :32]
    assert wanted.std() > 5000
    np.testing.assert_array_equal(scans.transpose(0, 2, 1).reshape(SCANS, -1), wanted)
    np.testing.assert_array_equal(got.frames, wanted)


def test_each_command_gets_the_data_sheets_reply(chip):
    ddr = chip.ddr
    rom = dict(enumerate(b"INTAN", 40)) | dict(enumerate(b"RHD", 48))
    rom |= {61: 1, 62: 64 if ddr else 32, 63: 4 if ddr else 1}
    pairs = [(write(n, value), 0xFF00 + value) for n, value in enumerate(EXAMPLE)]
    pairs += [(write(40, 1), 0xFF01), (write(19, 0x5A), 0xFF5A)]
    pairs += [(read(n), value) for n, value in (*enumerate(EXAMPLE[:18]), *rom.items())]
    pairs += [(read(59), (53, 58)), (read(19), (0, 0x5A))] * ddr
    pairs += [(CLEAR, 0x8000), (0x4123, 0x8000), (write(4, 0xC0), 0xFFC0), (CLEAR, 0)]
    # Nine words are lost after the last CALIBRATE, whatever they are.
    pairs += [(CALIBRATE, 0), (IDLE, 0), (CALIBRATE, 0), *[(write(2, 9), 0)] * 9, (read(2), 4)]
    pairs += [(convert(48), (44_251, 0 if ddr else 44_251))]
    got = chip.send([command for command, _ in pairs])
    assert got.replies.tolist() == [np.broadcast_to(reply, 2).tolist() for _, reply in pairs]


def test_a_word_of_other_than_16_clocks_is_dropped_and_the_pins_follow_their_bits(chip):
    spoilt = [with_clocks(count, write(2, 9)) for count in (0, 1, 15, 17, 32, 48)]
    commands = [write(4, 0), write(3, 1), write(2, 5), read(40)]
    commands += [each for word in spoilt for each in (word, read(2))]
    got = chip.send([*commands, write(4, 0x80), write(3, 2), IDLE])
    assert got.replies[:10, 0].tolist() == [0xFF00, 0xFF01, 0xFF05, ord("I"), *[5] * 6]
    assert got.idle[[4, -1]].tolist() == [[0, 1, 1], [1, 0, 0]]


@SLOW
@pytest.mark.parametrize(("name", "bit", "channel"), [("rhd2132", 3, 5), ("rhd2164", 6, 37)])
def test_a_fault_on_miso_reaches_the_master_in_its_own_scan_and_bit(name, bit, channel, tmp_path):
    flip = {"kind": "flip", "pin": "miso", "bits": bit, "channels": 5}
    scenario = nefil.Scenario(
        name,
        seconds=3 / 30e3,
        ideal=True,
        record_startup=True,
        settings={"master": "outside"},
        faults=[flip | {"at": 1 / 30e3, "duration": 1 / 30e3}],
    )
    replies = Exported(scenario, tmp_path / "export", "icarus").send(START_UP + scan() * 3).replies
    scans = replies[len(START_UP) :].reshape(3, 35, -1)[:, :32].transpose(0, 2, 1).reshape(3, -1)
    assert np.argwhere(scans != 0x8000).tolist() == [[1, channel]]
    assert scans[1, channel] == 0x8008
    np.testing.assert_array_equal(record(scenario).steps, scans - 0x8000)


def random_commands(rng):
    def spare():
        register = int(rng.choice([*range(24), 4, 4, 4, 59]))
        value = int(rng.integers(256)) & (0xDF if register == 0 and rng.random() < 0.5 else 0xFF)
        sensor = convert(int(rng.choice([32, 33, 34, 40, 48, 49])))
        choices = [write(register, value), read(int(rng.integers(64))), sensor, CLEAR, CALIBRATE]
        return int(rng.choice(choices, p=[0.62, 0.15, 0.2, 0.02, 0.01]))

    commands = [read(n) for n in range(22)] + START_UP
    for _ in range(SCANS):
        commands += [
            convert(63 if n and rng.random() < 0.3 else n, rng.random() < 0.1) for n in range(32)
        ]
        commands += [spare() for _ in range(12)]
    return commands


def modelled(scenario, commands):
    """The model's replies, for a chip that the SoC's own master has brought up."""
    blocks, run = [], Rhd2000Model.run

    def tapped(model, registers, first_tick, voltage):
        blocks.append(voltage.copy())
        return run(model, registers, first_tick, voltage)

    with mock.patch.object(Rhd2000Model, "run", tapped):
        record(scenario.replace(seconds=2 * SCANS / 30e3))
    program, commands = program_of(scenario), np.array(commands)
    model, registers = program.chip.model(range(64)), program.registers
    model.run(registers, 0, blocks[0])
    model.logic.power_up(scenario.settings["power_up"])
    latched = np.vstack([model.latched[-1], model.logic.foresee(registers, commands)[:-1]])
    voltage = np.concatenate(blocks[1:])[: 7 * len(latched)]
    codes, _ = model.analog.convert(registers, len(blocks[0]), voltage, latched)
    return model.logic.answer(registers, commands, codes)


def test_random_commands_get_the_models_replies(chip):
    commands = random_commands(np.random.default_rng(4))
    np.testing.assert_array_equal(chip.send(commands, 2).replies, modelled(chip.scenario, commands))


@SLOW
def test_the_sensor_sequence_gives_what_real_silicon_gave(exported):
    file = shared_file("rhythm_frames_30k/637196011466866173_part.rhd")
    spare = np.fromfile(file, "<u2").reshape(-1, 88)[:, 6:12:2].astype(int)
    start = np.flatnonzero(spare[:, 1] == 0xFF0E)[0] - 3
    real = spare[start : start + 60 * 160].reshape(160, 60, 3)

    between = [write(3, 0x0E), write(3, 0x1E), convert(49), write(3, 0x16), convert(49)]
    between += [write(3, 0x06), convert(48), *[IDLE] * 8]
    sensing = [word for each in between for word in (convert(32), convert(33), convert(34), each)]
    commands = [*START_UP, write(3, 0x06), *(w for each in sensing for w in scan(IDLE, each))]
    replies = exported("rhd2132", "verilator").send(commands).replies
    ours = replies[-60 * 35 :, 0].reshape(60, 35)[:, 32:]

    steady = (real == real[0]).all(axis=0)
    assert steady.sum() == 180 - 15 - 15 - 3  # Two aux inputs, the temperature and the supply.
    np.testing.assert_array_equal(ours[steady], real[0][steady])
    assert ((real.min(axis=0) <= ours) & (ours <= real.max(axis=0))).all()
