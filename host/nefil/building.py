"""From what the user asks of a board to a build folder, and from there onto the board."""

import ipaddress
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nefil.chip import Chip, find_chip
from nefil.errors import DeviceError, InputError, unknown
from nefil.progress import Progress
from nefil.targets.fit import emulator_for
from nefil_boards import programmer, registry
from nefil_boards.board import Board, Capacity, Job, RefusedError
from nefil_boards.folder import REPORT, BuildFolder, checksum, read_report
from nefil_boards.speed import speed
from nefil_gateware.spec import EmulatorSpec
from nefil_gateware.stimulus.spec import MAX_TONES, SOURCES, StimulusSpec
from nefil_soc.build_spec import BuildSpec
from nefil_soc.errors import BuildError

DEFAULT_IP = "10.77.0.2"


@dataclass(frozen=True)
class Sizes:
    """What is None comes from the board's capacity."""

    channels: int | None = None
    stages: int | None = None
    tones: int | None = None
    sources: Sequence[str] | None = None
    faults: int = 0


@contextmanager
def users_errors() -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        raise InputError(str(error)) from error
    except BuildError as error:
        raise DeviceError(str(error)) from error


def find_board(name: str) -> Board:
    if name not in registry.NAMES:
        raise InputError(unknown("board", name, registry.NAMES))
    return registry.find_board(name)


def emulator_on(board: Board, chip: Chip, sizes: Sizes) -> EmulatorSpec:
    design = chip.design
    whole = Capacity(design.default_channels, design.stage_choices[-1])
    usual = board.capacities.get(chip.name, whole)
    tones = usual.tones if sizes.tones is None else sizes.tones
    if not 1 <= tones <= MAX_TONES:
        raise InputError(f"a build cannot have {tones} tones a channel. Give 1 to {MAX_TONES}.")
    named = usual.sources if sizes.sources is None else sizes.sources
    for name in named:
        if name not in SOURCES:
            raise InputError(unknown("source", name, [*SOURCES, "none"]))
    stimulus = StimulusSpec(tones, tuple(name for name in SOURCES if name in named))
    channels = usual.channels if sizes.channels is None else sizes.channels
    emulator = emulator_for(chip, channels, stimulus, sizes.stages, sizes.faults)
    emulator = replace(emulator, compact=board.compact)
    if sizes.stages is None:
        return replace(emulator, stages=min(design.useful_stages(emulator.channels), usual.stages))
    return emulator


def sizes_of(emulator: EmulatorSpec) -> dict[str, Any]:
    return {
        "chip": emulator.design.name,
        "channels": emulator.channels,
        "stages": emulator.stages,
        "tones": emulator.stimulus.tones,
        "sources": list(emulator.stimulus.sources),
        "faults": emulator.faults,
    }


def _refuse_unfit(board: Board, chip: Chip, sizes: Sizes, scope: bool) -> None:
    asked = emulator_on(board, chip, sizes)
    if not (short := board.shortages(asked, scope)):
        return
    # Memories come in powers of two, so only those counts are worth trying.
    fewer = [1 << bits for bits in range((asked.channels - 1).bit_length() - 1, 2, -1)]
    others = [replace(sizes, channels=count) for count in fewer]
    others += [replace(sizes, stages=None)] * (sizes.stages is not None) + [Sizes()]
    advice = "Give fewer --tones or --sources, or a larger board."
    for other in (emulator_on(board, chip, each) for each in others):
        if not board.shortages(other, scope):
            advice = (
                f"{other.channels} channels would fit: nefil build {chip.name} --board "
                f"{board.name} --channels {other.channels} --stages {other.stages} --tones "
                f"{other.stimulus.tones} --sources {','.join(other.stimulus.sources) or 'none'}"
                + f" --faults {other.faults}" * bool(other.faults)
                + " --scope" * scope
            )
            break
    raise InputError(
        f"{chip.name} with {asked.channels} channels does not fit {board.name}: it needs "
        f"{', and '.join(short)}. {advice}"
    )


def _address(board: Board, given: str | None) -> str | None:
    if not board.link.has_address:
        if given is not None:
            raise InputError(f"{board.name}'s link ({board.link.name}) has no address: omit --ip.")
        return None
    try:
        address = ipaddress.IPv4Address(DEFAULT_IP if given is None else given)
    except ValueError:
        address = None
    if not address or address.packed[0] in (0, 127) or address.packed[0] >= 224:
        raise InputError(
            f"--ip {given!r} is no address that a board can have. "
            f"Give a free IPv4 address on your network, such as {DEFAULT_IP}."
        )
    return str(address)


def build(
    chip: Chip,
    board: Board,
    sizes: Sizes,
    *,
    out: Path,
    force: bool,
    clock_hz: float | None,
    ip: str | None,
    scope: bool,
    seed: int,
    tries: int,
    system_tools: bool,
    progress: Progress,
    backend: Path | None = None,
) -> dict[str, Any]:
    """Returns the report. Nothing is written until all that can be checked has been."""
    from nefil.backend.board import with_back_end, write_copy  # They import Migen.
    from nefil.backend.source import Source

    source = backend and Source(backend, chip.name, for_board=True)
    with users_errors():
        if source:
            usual = emulator_on(board, chip, sizes)
            channels, stages = source.sizes_for(usual, sizes.channels, sizes.stages)
            if stages is None and chip.name in board.capacities:
                stages = board.capacities[chip.name].back_end_stages
            sizes = replace(sizes, channels=channels, stages=stages)
        emulator, ip = emulator_on(board, chip, sizes), _address(board, ip)
        clock_hz = board.clock_hz if clock_hz is None else board.nearest_clock_hz(clock_hz)
        folder = BuildFolder(out, force)
        _refuse_unfit(board, chip, sizes, scope)
        board.check_tools(system_tools)

        options = [f"clock={clock_hz:.0f}", *[f"ip={ip}"] * bool(ip), *["scope"] * scope]
        spec = BuildSpec(emulator, board.name, tuple(options))
        spec = with_back_end(spec, source, out) if source else spec
        report = {
            "format": 1,
            "complete": False,
            "board": board.name,
            **sizes_of(emulator),
            "backend": backend and str(backend),
            "build_id": spec.id,
            "description": spec.description,
            "clock_hz": round(clock_hz),
            "link": board.link.name,
            "ip": ip,
            "target": board.link.target.format(ip=ip),
            **speed(emulator, board.link, clock_hz),
        }
        with folder.replaced(report), progress.steps(f"{chip.name} on {board.name}") as say:
            if source:
                write_copy(spec, source)
            built = board.build(Job(spec, out, clock_hz, ip, scope, seed, tries, system_tools, say))
            folder.write_tables(emulator.registers, built.pins)
            bitstream = built.bitstream
            report |= vars(built) | {
                "bitstream": bitstream and str(bitstream.absolute()),
                "bitstream_sha256": bitstream and checksum(bitstream),
                "complete": True,
            }
    return report


def _bitstream_in(folder: Path, report: dict[str, Any]) -> Path:
    again = f"Make it again: nefil build ... --out {shlex.quote(str(folder))} --force"
    if not report["complete"]:
        raise InputError(f"the build in {folder} did not finish. {again}")
    if not report.get("bitstream"):
        raise InputError(f"the build in {folder} missed timing, so it has no bitstream. {again}")
    # By its name alone, since the folder may have moved.
    bitstream = folder / Path(str(report["bitstream"])).name
    if not bitstream.is_file() or checksum(bitstream) != report.get("bitstream_sha256"):
        raise InputError(f"{bitstream} is missing or damaged. {again}")
    return bitstream


def _is_current(report: dict[str, Any]) -> bool:
    try:
        spec = BuildSpec.from_description(report["description"], lambda c: find_chip(c).design)
        return spec.id == report["build_id"]
    except (ValueError, KeyError, TypeError):
        return False


def flash(
    folder: Path, to_flash: bool, variant: str | None, cable: str | None, progress: Progress
) -> dict[str, Any]:
    if (report := read_report(folder)) is None:
        raise InputError(
            f"{folder} is not a build folder: it has no {REPORT} from `nefil build`. "
            "Give the folder that `nefil build` printed."
        )
    board = find_board(str(report["board"]))
    if not board.programmer:
        raise InputError(f"{board.name} is not loaded by cable. {report.get('note', '')}".strip())
    bitstream = _bitstream_in(folder, report)
    if not (current := _is_current(report)):
        progress.say(f"warning: another nefil made {folder}, and this one will refuse to run it.")
    selection = [f"--board={variant}"] if variant else list(board.programmer)
    selection += [f"--cable={cable}"] if cable else []
    with users_errors():
        programmer.load(bitstream, selection, to_flash, progress.say)
    return {
        "board": board.name,
        "bitstream": str(bitstream.absolute()),
        "build_id": report.get("build_id"),
        "current": current,
        "to": "flash" if to_flash else "ram",
        "target": report.get("target"),
    }
