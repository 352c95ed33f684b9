"""The host's end of the DMA engine: two rings of packets in memory that the fabric can reach."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from nefil.errors import DeviceError
from nefil.link import packets
from nefil.link.packets import ROW_WORDS, WORD_MASK, Batch, ahead
from nefil.link.wire import Bus
from nefil_gateware.dma.spec import BURST_BYTES, SLOT_WORDS, DmaRegister

_PATIENCE_S = 2.5


def _synchronise(with_memory: Callable[[], None]) -> None:
    try:
        with_memory()
    except RuntimeError as error:
        raise DeviceError(f"pynq failed on a DMA ring ({error}). Restart the board.") from error


class DmaRings:
    """``allocate`` is pynq's. The fabric passes by the CPU's caches, and pynq can flush or
    invalidate only a whole buffer, so that is done once for many packets."""

    def __init__(
        self, bus: Bus, base: int, allocate: Callable[..., Any], out_slots: int, in_slots: int
    ) -> None:
        self._bus, self._base = bus, base
        self._out, self._in = (
            allocate((slots, SLOT_WORDS), "u4", cacheable=True) for slots in (out_slots, in_slots)
        )
        self._taken = self._visible = 0
        self._put = self._announced = self._fetched = 0
        for ring, address, mask in (
            (self._out, DmaRegister.OUT_BASE, DmaRegister.OUT_MASK),
            (self._in, DmaRegister.IN_BASE, DmaRegister.IN_MASK),
        ):
            if ring.device_address % BURST_BYTES or ring.device_address + ring.nbytes > 2**32:
                raise DeviceError(f"the DMA engine cannot use memory at {ring.device_address:#x}.")
            # A dirty cache line would one day be written over what the fabric put there.
            _synchronise(ring.flush)
            self._write(address, ring.device_address)
            self._write(mask, len(ring) - 1)
        self._write(DmaRegister.ENABLE, 1)

    def _read(self, register: DmaRegister) -> int:
        return self._bus.read(self._base + 4 * register, 1)[0]

    def _write(self, register: DmaRegister, value: int) -> None:
        self._bus.write(self._base + 4 * register, [value & WORD_MASK])

    def _check(self) -> None:
        """Flags are compared with 1, since a fabric that holds something else may read all ones."""
        if self._read(DmaRegister.FAULT) == 1:
            raise DeviceError("the memory refused a DMA burst. Restart the board.")
        if self._read(DmaRegister.ENABLE) != 1:
            raise DeviceError("the fabric was reset or loaded again in the middle of the run.")

    def put(self, packet: bytes) -> None:
        """It goes with the next ``take``, or when the ring is full."""
        deadline_s = time.monotonic() + _PATIENCE_S
        while self._put - self._fetched == len(self._in):
            self._announce()
            self._check()
            self._fetched += ahead(self._read(DmaRegister.IN_DEVICE), self._fetched)
            if time.monotonic() > deadline_s:
                raise DeviceError("the DMA engine fetches no packets. Restart the board.")
        words = np.frombuffer(packet, "<u4")
        np.asarray(self._in)[self._put % len(self._in), : len(words)] = words
        self._put += 1

    def _announce(self) -> None:
        if self._announced != self._put:
            _synchronise(self._in.flush)
            self._write(DmaRegister.IN_HOST, self._put)
            self._announced = self._put

    def take(self, batch: Batch) -> int:
        """Fills ``batch`` with what has come, and returns how many."""
        self._announce()
        if self._taken == self._visible:
            written = self._read(DmaRegister.OUT_DEVICE)
            self._check()
            if not (more := ahead(written, self._visible)):
                return 0
            # After the count was read: a line that was fetched earlier may be stale.
            _synchronise(self._out.invalidate)
            self._visible += more
        first = self._taken % len(self._out)
        count = min(self._visible - self._taken, len(batch.rows), len(self._out) - first)
        batch.rows[:count] = np.asarray(self._out)[first : first + count, :ROW_WORDS]
        batch.sizes[:count] = packets.EMPTY_BYTES + 4 * packets.lengths(batch.rows[:count])
        self._taken += count
        self._write(DmaRegister.OUT_HOST, self._taken)
        return count

    def close(self) -> None:
        """The memory is given back only once the fabric has let go of it."""
        self._write(DmaRegister.ENABLE, 0)
        deadline_s = time.monotonic() + _PATIENCE_S
        while self._read(DmaRegister.BUSY) == 1:
            if time.monotonic() > deadline_s:
                raise DeviceError("the DMA engine does not stop. Restart the board.")
        for ring in (self._out, self._in):
            ring.freebuffer()
