"""Drives an exported RHD2164 from an SPI master in cocotb. It needs cocotb and Icarus Verilog.

python examples/cocotb/rhd2164_bench.py [FOLDER]
"""

import os
import sys
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge, Timer
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

HALF_SCLK_PS, CS_HIGH_PS = 20_834, 265_000
CALIBRATE = 0x5500
REGISTERS = [0xDE, 0x42, 4, 0, 0x80, 0x40, 0x80, 0, 0x16, 0x80, 0x17, 0x80, 0x2C, 0x86, *[0xFF] * 8]
"""The data sheet's example: 30 kS/s, 1 Hz to 7.5 kHz, offset binary."""


def convert(channel):
    return channel << 8


def write(register, value):
    return 0x8000 | register << 8 | value


def read(register):
    return 0xC000 | register << 8


async def transfer(chip, command):
    """One word at 24 MHz. Core A's bits are taken as SCLK falls, and core B's as it next rises."""
    a = b = 0
    chip.outside_cs_n.value = 0
    for bit in reversed(range(16)):
        chip.outside_mosi.value = command >> bit & 1
        await Timer(HALF_SCLK_PS, "ps")
        b = b << 1 | int(chip.miso.value)
        chip.outside_sclk.value = 1
        await Timer(HALF_SCLK_PS, "ps")
        a = a << 1 | int(chip.miso.value)
        chip.outside_sclk.value = 0
    await Timer(HALF_SCLK_PS, "ps")
    b = (b << 1 | int(chip.miso.value)) & 0xFFFF
    chip.outside_cs_n.value = 1
    await Timer(CS_HIGH_PS, "ps")
    return a, b


async def ask(chip, commands):
    """Each command's two replies, which come two words after it."""
    return np.array([await transfer(chip, each) for each in [*commands, read(63), read(63)]][2:])


@cocotb.test()
async def the_chip_names_itself_and_gives_the_models_samples(chip):
    chip.run.value = chip.outside_cs_n.value = 1
    chip.outside_sclk.value = chip.outside_mosi.value = 0
    Clock(chip.clk, 26, "ns").start()
    await RisingEdge(chip.started)

    rom = await ask(chip, [read(register) for register in (40, 41, 42, 43, 44, 59, 63)])
    assert bytes(rom[:5, 0].tolist()) == b"INTAN"
    assert rom[5:].tolist() == [[53, 58], [4, 4]]
    await ask(chip, [write(register, value) for register, value in enumerate(REGISTERS)])
    await ask(chip, [CALIBRATE, *[read(63)] * 9])

    for wanted in np.load(os.environ["WANTED_STEPS"]):
        replies = await ask(chip, [*map(convert, range(32)), read(63)])
        assert (replies[:32].T.ravel() - 0x8000).tolist() == wanted.tolist()


def main(folder):
    import nefil
    from nefil.export import export

    scenario = nefil.Scenario.load(Path(__file__).with_name("scenario.toml"))
    facts = export(scenario, folder / "chip", vectors=False, force=True)
    with nefil.connect(scenario, "model") as device:
        np.save(folder / "wanted.npy", device.record().steps)

    runner, sources = get_runner("icarus"), [folder / "chip" / name for name in facts["sources"]]
    runner.build(sources=sources, hdl_toplevel=facts["top"], build_dir=folder / "sim", always=True)
    results = runner.test(
        test_module=Path(__file__).stem,
        hdl_toplevel=facts["top"],
        test_dir=folder / "chip",  # The Verilog reads its tables from there.
        results_xml=str(folder / "results.xml"),
        extra_env={"WANTED_STEPS": str(folder / "wanted.npy")},
    )
    return get_results(results)[1]


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/cocotb").resolve()))
