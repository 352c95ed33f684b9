"""A pynq ``Device`` whose fabric is the Verilated overlay. It runs in the board's environment.

Usage: python verilated_device.py LIBRARY_FOLDER COUNTS.json CODE
"""

import ctypes
import json
import sys
from pathlib import Path

import numpy as np
import pynq
from pynq.buffer import PynqBuffer
from pynqmetadata.frontends import Metadata
from pynqmetadata.views.runtime import RuntimeMetadataParser

SLCR, IO_PLL_CTRL = 0xF800_0000, 0x108
GP0 = range(0x4000_0000, 0x8000_0000)
CLOCKS_A_READ = 200
"""Time passes in the fabric only while the ARM talks to it."""


class Memory:
    """A buffer as the fabric sees it, and as a CPU with a boundless write-back cache does."""

    def __init__(self, fabric, address, shape, dtype):
        self._fabric, self._address = fabric, address
        self.cached, self.ddr = np.zeros(shape, dtype), np.zeros(shape, dtype)
        fabric.fabric_map(address, ctypes.c_void_p(self.ddr.ctypes.data), self.ddr.nbytes)

    def return_pointer(self, pointer):
        self._fabric.fabric_map(self._address, None, 0)


class VerilatedDevice(pynq.Device):
    arch = "armv7l"

    def __init__(self, folder):
        super().__init__("verilated")
        self.capabilities = {"REGISTER_RW": True}
        self._folder, self.fabric = folder, ctypes.CDLL(str(folder / "model.so"))
        self.fabric.fabric_access.restype = ctypes.c_int64
        self.slcr = {IO_PLL_CTRL: 20 << 12}  # 50 MHz × 20
        self._memories, self._free_address = [], 0x1000_0000

    def get_bitfile_metadata(self, bitfile_name):
        return RuntimeMetadataParser(Metadata(input=Path(bitfile_name).with_suffix(".hwh")))

    def download(self, bitstream, parser=None):
        self.fabric.fabric_load(bytes(self._folder))
        self.post_download(bitstream, parser)

    def _access(self, writing, address, word=0):
        assert address in GP0
        answer = self.fabric.fabric_access(writing, address, ctypes.c_uint32(word))
        assert answer >= 0, f"no answer at {address:#x}"
        return answer

    def read_registers(self, address, length):
        assert length == 4
        if address >= SLCR:
            return self.slcr.get(address - SLCR, 0).to_bytes(4, "little")
        self.fabric.fabric_run(CLOCKS_A_READ)
        return self._access(False, address).to_bytes(4, "little")

    def write_registers(self, address, data):
        assert len(data) == 4
        word = int.from_bytes(data, "little")
        if address >= SLCR:
            self.slcr[address - SLCR] = word
        else:
            self._access(True, address, word)

    def allocate(self, shape, dtype, cacheable=False):
        memory = Memory(self.fabric, self._free_address, shape, dtype)
        buffer = PynqBuffer(
            shape, dtype, memory.cached, device=self, device_address=self._free_address, bo=memory
        )
        buffer.memory, buffer.pointer, buffer.return_to = self, 1, memory
        buffer.freed = True  # There is nothing to unmap.
        self._free_address += -(-buffer.nbytes // 4096) * 4096 + 4096
        self._memories.append(memory)
        return buffer

    # Like pynq's own devices, these two work on the whole buffer.
    def flush(self, bo, offset, ptr, size):
        bo.ddr[:] = bo.cached

    def invalidate(self, bo, offset, ptr, size):
        bo.cached[:] = bo.ddr

    def counts(self):
        counts = (ctypes.c_uint64 * 4)()
        self.fabric.fabric_counts(counts)
        names = ("stored_bytes", "loaded_bytes", "strays", "violations")
        return dict(zip(names, counts, strict=True))


if __name__ == "__main__":
    folder, counts, code = sys.argv[1:]
    pynq.Device.active_device = device = VerilatedDevice(Path(folder))
    try:
        exec(code, {"device": device, "__name__": "__main__"})
    finally:
        Path(counts).write_text(json.dumps(device.counts()), encoding="utf-8")
