"""A build's parameters, and the id that stands for all of its inputs. It imports no HDL."""

import hashlib
import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import metadata, util
from pathlib import Path

from nefil_gateware.spec import Buffers, ChipDesign, EmulatorSpec
from nefil_gateware.stimulus.spec import StimulusSpec

MAILBOX_BASE = 0x8000_0000
"""The same in every build, so that a host can ask a device what it is."""
WINDOW_BASE = 0x8001_0000

SIM_BOARD = "sim"
SOCKET = "socket"
"""The option of a simulation whose back-end is a library of its own."""
_EXTRAS = ("compact", "faults", "flat")
_HDL_PACKAGES = ("migen", "litex", "liteeth", "pythondata-cpu-vexriscv")
_SOURCE_SUFFIXES = {".py", ".c", ".h", ".S", ".ld", ".cpp", ".v"}


@cache
def _digest(folder: Path) -> bytes:
    """Leaves out the chips within it: a build depends on its own chip alone."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*"), key=Path.as_posix):
        if path.suffix in _SOURCE_SUFFIXES and not path.parent.parent.is_relative_to(
            folder / "chips"
        ):
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0")
            digest.update(path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.digest()


def _package_folder(name: str) -> Path:
    found = util.find_spec(name)
    assert found and found.origin
    return Path(found.origin).parent


@dataclass(frozen=True)
class BackEndSource:
    """A user's back-end, for a board."""

    path: Path
    module: str
    parameters: Mapping[str, int]


@dataclass(frozen=True)
class BuildSpec:
    emulator: EmulatorSpec
    board: str = SIM_BOARD
    options: tuple[str, ...] = ()
    """Extras that change the gateware, such as a simulated board's kind of link."""
    back_end: BackEndSource | None = field(default=None, compare=False)
    """Its digest is among the ``options``, so a host needs no copy of it to know the build."""

    @property
    def description(self) -> str:
        """What a device says of itself."""
        emulator = self.emulator
        facts = {
            "chip": emulator.design.name,
            "channels": emulator.channels,
            "stages": emulator.stages,
            "tones": emulator.stimulus.tones,
            "sources": emulator.stimulus.sources,
            "board": self.board,
            "options": self.options,
        }
        facts |= {key: value for key in _EXTRAS if (value := getattr(emulator, key))}
        return json.dumps(facts, separators=(",", ":"))

    @classmethod
    def from_description(cls, text: str, design_named: Callable[[str], ChipDesign]) -> "BuildSpec":
        facts = json.loads(text)
        stimulus = StimulusSpec(facts["tones"], tuple(facts["sources"]))
        design = design_named(facts["chip"])
        extras = {key: facts[key] for key in _EXTRAS if key in facts}
        emulator = EmulatorSpec(design, facts["channels"], facts["stages"], stimulus, **extras)
        return cls(emulator, facts["board"], tuple(facts["options"]))

    @cached_property
    def id(self) -> str:
        """16 hex digits of a hash over the parameters, the sources and the HDL libraries."""
        packages = ["nefil_gateware", "nefil_firmware", "nefil_soc"]
        packages += [] if self.board == SIM_BOARD else ["nefil_boards"]
        folders = [_package_folder(name) for name in packages]
        folders.append(Path(inspect.getfile(type(self.emulator.design))).parent)
        digest = hashlib.sha256(self.description.encode())
        for folder in folders:
            digest.update(_digest(folder))
        for package in _HDL_PACKAGES:
            digest.update(metadata.version(package).encode())
        return digest.hexdigest()[:16]


def sim_buffers(emulator: EmulatorSpec) -> Buffers:
    """Memory is free in simulation, and deep queues spare the host many turns."""
    return Buffers(packets=256 if emulator.channels > 512 else 64, feed_words=1 << 16)


def sim_clock_hz(spec: BuildSpec) -> float:
    """The clock that paces a simulated SoC: a little more than its channels need."""
    emulator = spec.emulator
    return 1.25 * emulator.clocks_per_frame(emulator.channels) * emulator.design.frame_rate_hz
