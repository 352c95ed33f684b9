"""Writes the reference pages from the tables that the product itself reads: ``make docs``."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path

from nefil.chip import chip_names, find_chip
from nefil.parameters import REQUIRED, Parameter
from nefil.scenario import CHANGE_KEYS
from nefil.signals import KINDS, electrode
from nefil_boards.header import header_signals
from nefil_boards.registry import NAMES, find_board
from nefil_firmware.protocol import STATUS_TEXT
from nefil_gateware.emulator import Datapath
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.registers import Register
from nefil_gateware.spec import Buffers, ChipDesign, EmulatorSpec
from nefil_gateware.stimulus.spec import VOLTS_PER_STEP, StimulusSpec

NOTICE = "<!-- Written by `make docs`. Change docs/generate.py or the source's tables. -->"

SIGNALS = """# Signals

Each `[[signal]]` of a [scenario](scenarios.md) has a `kind`, that kind's keys, and optionally
`channels`, such as `"0-7,12"`. Signals add up, and voltages are at the electrode.
[The stimulus](stimulus.md) gives each kind's method and limits."""

PINS = """# Pin-outs

A chip's signals fill a board's header in order: find a signal's place in the first table, and that
place in the second, which has the FPGA's pin in brackets. A build folder's `pins.csv` has the two
joined. [Boards](boards.md#the-header) says how to wire them.

A chip with clocks from outside has them first, and they take a board's clock pins, marked *. The
other signals then fill the remaining places in order. Each further chip adds a `miso`.

A build whose `--stages` gives a line several wires needs a place for each, so the later signals
move. [autorange32](autorange32.md#speed) on `ecpix5` is one by default."""

REGISTERS = f"""# Registers

The firmware, the host and this page read one table. A run sets the registers from its scenario, so
you need them only at the console or to write another host.

Every register is zero after a reset. A *tick* is one stimulus sample of every channel, a *frame*
is one chip word of every channel, and a *voltage step* is {VOLTS_PER_STEP * 1e9:.3g} nV.
`name[n]` is a table of n values. Once the chip has started, a write is queued for a frame, and a
register marked *before start* is refused. A register's address is its place in the console's
`list`, which differs between builds. Sizes and ranges are those of a build with all its channels.

## Console

The SoC's UART takes one command a line. Numbers are decimal, or hexadecimal after `0x`.

| Command | Does |
|---|---|
| `help` | lists the commands |
| `id` | prints the build's id and parameters |
| `list` | prints every register with its range |
| `counters` | prints the frame and the read-only registers |
| `read NAME [INDEX]` | prints a value |
| `write NAME [INDEX] VALUE` | writes at the next free frame, and prints that frame |
| `reset` | stops the run and zeroes every register |
| `start` | brings the chip up; write `channels` first |
| `run FRAMES` | lets that many frames pass, in lock-step |
| `stop` | starts no further frame |

The model does not hear of a write from the console, so one made during a checked run fails it.

## Statuses

The console prints the text after `error:`, and the mailbox returns the number."""


def _table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(heads), "|---" * len(heads) + "|", *map(line, rows)])


def _default(key: Parameter) -> str:
    if key.default is REQUIRED:
        return "required"
    written = "" if key.default is None else key.written(key.default)
    written = "" if written in ({}, []) else written
    return str(written).lower() if isinstance(written, bool) else str(written)


def _signals() -> list[str]:
    parts = [SIGNALS]
    tables = [(kind.name, kind.doc, kind.parameters) for kind in KINDS.values()]
    tables += [
        ("[electrode]", "A Randles circuit between the signals and the chip.", electrode.KEYS),
        ("[[change]]", "New settings or signals, from a given time on.", CHANGE_KEYS),
    ]
    for name, doc, keys in tables:
        rows = [(f"`{key.name}`", _default(key), key.allowed, key.doc) for key in keys]
        parts += [f"## `{name}`", doc, _table(("Key", "Default", "Takes", ""), rows)]
    return parts


def _register_table(registers: Iterable[Register]) -> str:
    rows = [
        (
            f"`{each.name}[{each.count}]`" if each.count > 1 else f"`{each.name}`",
            f"{each.minimum} to {each.maximum}",
            "read-only" if each.read_only else "any time" if each.live else "before start",
            each.doc,
        )
        for each in registers
    ]
    return _table(("Register", "Range", "Written", ""), rows)


def _registers() -> list[str]:
    designs = [find_chip(name).design for name in chip_names()]
    widest = max(designs, key=lambda design: design.max_channels)
    channels, stimulus = widest.max_channels, StimulusSpec(tones=1)
    emulator = EmulatorSpec(widest, channels, widest.default_stages(channels), stimulus)
    sources = stimulus.registers(channels)
    elsewhere = {*sources, *widest.registers(channels)}
    parts = [
        REGISTERS,
        _table(("Status", "Text"), [(int(status), text) for status, text in STATUS_TEXT.items()]),
        "## Every build",
        _register_table(each for each in emulator.registers if each not in elsewhere),
        "## Stimulus",
        "A build has the registers of the sources built into it. Further tones repeat `tone0`'s.",
        _register_table(sources),
    ]
    for design in designs:
        parts += [f"## {design.name}", _register_table(design.registers(design.max_channels))]
    return parts


def _header_signals(design: ChipDesign) -> list[str]:
    stimulus = StimulusSpec(tones=1, sources=())
    channels = design.padded_channels(1)
    spec = EmulatorSpec(design, channels, design.useful_stages(channels), stimulus)
    datapath = Datapath(spec, Buffers(packets=64, feed_words=512), RegisterFile(spec.registers))
    signals = header_signals(datapath.chip, design)
    return [f"`{name}`" + " (in)" * (way == "in") for name, way in signals.items()]


def _by_place(columns: dict[str, list[str]]) -> str:
    rows = zip_longest(*columns.values(), fillvalue="")
    return _table(("Place", *columns), [(place, *row) for place, row in enumerate(rows, 1)])


def _pins() -> list[str]:
    chips = {name: _header_signals(find_chip(name).design) for name in chip_names()}
    boards = {
        board.name: [
            f"{place} ({ball})" + " *" * (place in board.clock_places)
            for place, ball in board.header.items()
        ]
        for board in map(find_board, NAMES)
    }
    return [PINS, "## Chips", _by_place(chips), "## Boards", _by_place(boards)]


def pages() -> dict[str, str]:
    parts = {"registers.md": _registers(), "signals.md": _signals(), "pins.md": _pins()}
    return {name: "\n\n".join([NOTICE, *each]) + "\n" for name, each in parts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
