"""The SoC in the fabric of the Zynq that this process runs on, through pynq."""

import contextlib
import math
import os
import time
import warnings
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from nefil.errors import DeviceError, InputError, NefilError
from nefil.link.connection import Connection
from nefil.link.dma_rings import DmaRings
from nefil.link.mailbox import Mailbox
from nefil.link.packets import Batch
from nefil.link.wire import Wire
from nefil.targets.soc import recognised
from nefil_boards.zynq.layout import BITSTREAM, DMA_BASE, GP0_SHOWS, HANDOFF, NAME
from nefil_soc.cache import writable_cache_folder

FOLDER_VARIABLE = "NEFIL_OVERLAY"
OUT_SLOTS, IN_SLOTS = 4096, 128
"""4.7 MB and 147 kB. The first holds 68 ms of 512 channels at 60 kHz."""
_NAP_S = 0.0005


def _import_pynq() -> Any:
    try:
        import pynq
    except ImportError as error:
        raise DeviceError(
            f"the pynq target needs the pynq package ({error}). Run nefil on the board, in PYNQ's "
            'own Python environment, or install it: pip install "nefil[pynq]".'
        ) from error
    try:
        with warnings.catch_warnings(action="ignore"):
            _ = pynq.Device.active_device
    except (RuntimeError, OSError) as error:
        raise DeviceError(
            f"pynq finds no board ({error}). Run nefil on the board itself, as root and in a login "
            "shell (sudo -i), so that XILINX_XRT is set."
        ) from error
    return pynq


def find_overlay(target: str) -> Path:
    """The bitstream of ``pynq`` or ``pynq:DIR``."""
    if target == "pynq:":
        raise InputError("the target 'pynq:' names no folder. Give pynq or pynq:DIR.")
    named = target.partition(":")[2] or os.environ.get(FOLDER_VARIABLE)
    folder = Path(named or ".").expanduser().absolute()
    if not named and not (folder / HANDOFF).is_file():
        built = sorted(each.parent for each in folder.glob(f"build/*/{HANDOFF}"))
        if len(built) > 1:
            choices = ", ".join(f"pynq:{each.relative_to(folder)}" for each in built)
            raise InputError(f"there are several overlays. Give one as the target: {choices}.")
        folder = built[0] if built else folder
    if not (folder / HANDOFF).is_file():
        raise DeviceError(
            f"there is no overlay in {folder}. Make one with `nefil build CHIP --board pynq_z2`, "
            f"copy {BITSTREAM} and {HANDOFF} here, or name their folder with pynq:DIR or "
            f"{FOLDER_VARIABLE}."
        )
    if not (folder / BITSTREAM).is_file():
        raise DeviceError(
            f"{folder} has no {BITSTREAM}. Where Vivado is installed, run `vivado -mode batch "
            f"-source {NAME}.tcl` in the build folder, and copy the bitstream here."
        )
    return folder / BITSTREAM


@contextlib.contextmanager
def _pynq_errors(what: str) -> Iterator[None]:
    """pynq has no error type of its own: a damaged file raises whatever its parser does."""
    try:
        yield
    except NefilError:
        raise
    except Exception as error:
        raise DeviceError(
            f"pynq could not {what} ({type(error).__name__}: {error}). It needs root, free "
            f"contiguous memory, and the {BITSTREAM} and {HANDOFF} of one `nefil build`."
        ) from error


@contextlib.contextmanager
def _sole_use() -> Iterator[None]:
    """Loading the fabric under another run's register access can hang the ARM."""
    lock = FileLock(writable_cache_folder() / "pynq.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise DeviceError(
            "the fabric is in use by another run. End that run, or close its device."
        ) from None
    try:
        yield
    finally:
        lock.release()


class MmioBus:
    def __init__(self, mmio: Any) -> None:
        self._mmio = mmio

    def read(self, address: int, count: int) -> list[int]:
        return [self._mmio.read(address - GP0_SHOWS + 4 * n) for n in range(count)]

    def write(self, address: int, words: Sequence[int]) -> None:
        for n, word in enumerate(words):
            self._mmio.write(address - GP0_SHOWS + 4 * n, int(word))


class PynqWire(Wire):
    """Opening it loads the overlay, so every run starts from a reset."""

    lossless = True
    replay_packets = 32

    def __init__(self, target: str) -> None:
        self.name = "the overlay"
        pynq, bitstream = _import_pynq(), find_overlay(target)
        with contextlib.ExitStack() as held:
            held.enter_context(_sole_use())
            with _pynq_errors(f"load {bitstream}"):
                self._overlay = pynq.Overlay(str(bitstream), download=False)
                window = self._overlay.ip_dict[NAME]
                self._overlay.download()
                self.bus = MmioBus(pynq.MMIO(window["phys_addr"], window["addr_range"]))
                clock_hz = pynq.Clocks.fclk0_mhz * 1e6
            self._check_build(clock_hz)
            with _pynq_errors("allocate the DMA rings"):
                self._rings = DmaRings(self.bus, DMA_BASE, pynq.allocate, OUT_SLOTS, IN_SLOTS)
            held.callback(self._rings.close)
            # The fabric must stop writing before its memory is freed, even if nobody closes this.
            self._release = weakref.finalize(self, held.pop_all().close)

    def _check_build(self, clock_hz: float) -> None:
        identity = Mailbox(Connection(self)).identity()
        recognised(self.name, identity)
        if not math.isclose(clock_hz, identity.clock_hz, rel_tol=1e-6):
            raise DeviceError(
                f"the fabric's clock is {clock_hz / 1e6:g} MHz, but the overlay was built for "
                f"{identity.clock_hz / 1e6:g} MHz. Copy {BITSTREAM} and {HANDOFF} from one build, "
                f"made with --clock {clock_hz / 1e6:g}MHz if they are."
            )

    def send(self, packet: bytes) -> None:
        self._rings.put(packet)

    def receive(self, batch: Batch) -> int:
        if not (count := self._rings.take(batch)):
            time.sleep(_NAP_S)
        return count

    def close(self) -> None:
        self._release()
