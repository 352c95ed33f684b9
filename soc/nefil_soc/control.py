"""The CSRs through which the firmware works the emulator."""

from litex.gen import LiteXModule
from litex.soc.interconnect.csr import CSR, CSRStatus, CSRStorage
from migen import ClockDomainsRenamer, If, Signal

from nefil_firmware.protocol import Mode
from nefil_gateware.emulator import Emulator
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.spec import Buffers, EmulatorSpec


class EmulatorControl(LiteXModule):
    """``domain`` must be ``sys``, or a clock that has every edge that ``sys`` has.

    Ports
    -----
    rung : in, the host wrote a request.
    trigger : in, from a pin, synchronised.
    frame_parity : out, changes as each frame starts.
    wanted : out, the firmware has work.
    busy : out, the datapath or the link has.
    """

    def __init__(self, spec: EmulatorSpec, buffers: Buffers, domain: str) -> None:
        self.rung, self.trigger, self.frame_parity = Signal(), Signal(), Signal()
        self.wanted, self.busy = Signal(), Signal()

        self._select = CSRStorage(32, description="Register address << 16 | element.")
        self._write = CSRStorage(32, description="Writing here writes the selected element.")
        self._peek = CSRStorage(description="Lend the tables' read ports to the selection.")
        self._read = CSRStatus(32, description="The selected element.")
        self._clear = CSRStorage(description="Hold the datapath in reset.")
        self._run = CSRStorage(description="Frames may start.")
        self._freeze = CSRStorage(description="No tick may start.")
        self._limit = CSRStorage(32, description="The first frame that may not start.")
        self._record = CSRStorage(description="The chip's words go to the host.")
        self._pace = CSRStorage(32, description="Frames a clock in 2^-32; 0 for lock-step.")
        self._run_id = CSRStorage(32, description="Stamped on every packet.")
        self._mode = CSRStorage(len(Mode), description="nefil_firmware.protocol.Mode.")
        self._frame = CSRStatus(32, description="Frames started.")
        self._quiet = CSRStatus(description="No slot is in flight.")
        self._held = CSRStatus(description="Quiet, and at the limit.")
        self._doorbell = CSR()
        self._sleep = CSRStorage(2, description="1: idle until called. 2: or until held.")

        self.registers = registers = RegisterFile(spec.registers, domain)
        self.core = ClockDomainsRenamer(domain)(Emulator(spec, buffers, registers))
        self.link, datapath = self.core.link, self.core.datapath
        self.pins, self.inputs = datapath.chip.pins, datapath.chip.inputs

        def mode(flag: Mode) -> Signal:
            return self._mode.storage[flag.bit_length() - 1]

        fired, was_high, sleep = Signal(), Signal(), self._sleep.storage
        self.comb += [
            registers.index.eq(self._select.storage[:16]),
            registers.address.eq(self._select.storage[16:]),
            registers.write.eq(self._write.re),
            registers.write_data.eq(self._write.storage),
            registers.peek.eq(self._peek.storage),
            self._read.status.eq(registers.read_data),
            self.core.clear.eq(self._clear.storage),
            datapath.run.eq(self._run.storage),
            datapath.freeze.eq(self._freeze.storage),
            datapath.limit.eq(self._limit.storage),
            datapath.record.eq(self._record.storage),
            datapath.pace.eq(self._pace.storage),
            datapath.trigger.eq(fired | ~datapath.record | ~mode(Mode.TRIGGERED)),
            self.link.run_id.eq(self._run_id.storage),
            self.link.acknowledged.eq(mode(Mode.ACKNOWLEDGED)),
            self._frame.status.eq(datapath.frame),
            self._quiet.status.eq(datapath.quiet),
            self._held.status.eq(datapath.held),
            self.frame_parity.eq(datapath.frame[0]),
            self.wanted.eq(
                (sleep == 0) | (sleep[1] & datapath.held) | self._doorbell.w | self.link.serving
            ),
            self.busy.eq(
                ~datapath.quiet | self.link.busy | ((datapath.pace != 0) & ~datapath.held)
            ),
        ]
        self.sync += [
            If(self._doorbell.re, self._doorbell.w.eq(0)),
            If(self.rung, self._doorbell.w.eq(1)),
        ]
        every_clock = getattr(self.sync, domain)
        every_clock += [
            was_high.eq(self.trigger),
            fired.eq(datapath.record & (fired | self.trigger & ~was_high)),
        ]
