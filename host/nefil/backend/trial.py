"""One run of a user's back-end in the simulated SoC, beside the chip's own."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from nefil.backend.departure import Departure, located
from nefil.backend.source import Source, ports_of, scratch_folder
from nefil.backend.waveform import write_departure
from nefil.backend.wire import SocketWire
from nefil.checks.expectation import Check
from nefil.chip import Registers
from nefil.errors import CheckError, DeviceError, InputError, NefilError
from nefil.progress import Progress
from nefil.result import Result
from nefil.signals.program import Program
from nefil.targets.base import RunMode
from nefil.targets.fit import simulated_for
from nefil.targets.soc import SocTarget
from nefil_gateware.ports import Beats
from nefil_soc.build_spec import SOCKET, BuildSpec
from nefil_soc.errors import BuildError
from nefil_soc.sim.build import build_simulation
from nefil_soc.sim.plug import Plug, build_plug
from nefil_soc.sim.socket import Findings, SocketSimulator

WAVEFORM = "departure.vcd"
_PATIENCE_FRAMES, _PATIENCE_CLOCKS = 4, 4096


class Trial(SocTarget):
    """Unless it is ``exact``, a departure is only noted. If it is ``recorded``, the run goes on
    past one, and a bring-up that fails is raised late, so that the run's folder can tell of it."""

    def __init__(
        self,
        file: Path,
        program: Program,
        progress: Progress,
        stages: int | None,
        exact: bool,
        recorded: bool,
    ) -> None:
        self._source = source = Source(file, program.chip.name)
        self._program, self._exact, self._recorded = program, exact, recorded
        self._unstarted: NefilError | None = None
        needed = simulated_for(program, stages)
        channels, stages = source.sizes_for(needed, program.channels, stages)
        spec = simulated_for(program, stages, channels or 0)
        self._ports = ports = ports_of(spec)
        self._patience = _PATIENCE_FRAMES * spec.clocks_per_frame(spec.channels) + _PATIENCE_CLOCKS
        inputs, outputs = ([port.name for port in each] for each in (ports.inputs, ports.outputs))
        build = BuildSpec(spec, options=(SOCKET,))
        try:
            with scratch_folder() as scratch:
                found = source.translated(scratch, spec, ports)
                progress.say(f"compiling {file}")
                plug = build_plug(scratch, found, ["rst", *inputs], outputs)
            with progress.steps(f"building {build.id}, which serves every back-end") as report:
                soc = build_simulation(build, report)
            self._wire = SocketWire(
                lambda: SocketSimulator(soc, Plug(plug), ports, self._patience),
                str(file),
                self._look,
            )
        except (BuildError, OSError) as error:
            raise DeviceError(f"the simulation could not be built: {error}") from error
        super().__init__(self._wire)

    def start(self, program: Program, mode: RunMode) -> int:
        try:
            return super().start(program, mode)
        except NefilError as error:
            self._unstarted = self.blame(error)
            if not self._unstarted or not self._recorded:
                raise self._unstarted or error from None
            return program.chip.design.bring_up_frames

    def run_until(self, frame: int) -> None:
        if self._unstarted:
            raise self._unstarted
        super().run_until(frame)

    def write(self, frame: int, changes: Registers) -> None:
        if not self._unstarted:
            super().write(frame, changes)

    def gather(self, frames: int) -> None:
        """Never ahead, so that its findings end where the run does."""

    def _look(self, found: Findings) -> None:
        if error := self._halt(found, self._wire.socket.plug.failure):
            raise error
        if self._exact and not self._recorded and found.port is not None:
            raise CheckError(self._departs(found))

    def _departure(self, found: Findings) -> Departure | None:
        return located(found, self._ports, self._program)

    def _departs(self, found: Findings) -> str:
        return f"{self._source.path} first departs from the reference {self._departure(found)}."

    def _halt(self, found: Findings, failure: str) -> NefilError | None:
        """Why the run cannot go on, if it cannot."""
        path, clocks = self._source.path, f"{self._patience:,} clocks"
        departure = self._departure(found)
        if failure:
            return CheckError(self._source.as_the_user_knows_it(failure).strip(":0 ") + ".")
        if found.silent_port is not None:
            beats = self._ports.outputs[found.silent_port].when
            assert isinstance(beats, Beats)
            what = f"`{beats.strobe}` stayed low for {clocks} after the reference's rose"
            ever = found.answers > 0
        elif found.stalled_frame is not None:
            what = f"the chip waited {clocks} for it to be done, or no longer busy"
            ever = departure is not None and departure.frame > 0
        else:
            return None
        first = f" It first departs {departure}." if departure else ""
        if ever:
            return CheckError(f"{path} timed out: it stopped answering: {what}.{first}")
        return InputError(f"{path} timed out: it never answers: {what}.{first}")

    def blame(self, error: NefilError) -> NefilError | None:
        """For a run that ``error`` ended early: what the back-end did, if anything."""
        if error is self._unstarted or not (outcome := self._wire.outcome()):
            return error
        found, _, failure = outcome
        if halt := self._halt(found, failure):
            return halt
        if found.port is None:
            return None
        return CheckError(self._departs(found) + f" Then {error}" * isinstance(error, DeviceError))

    def conclude(self, result: Result, folder: Path) -> None:
        """Adds its verdict. It writes the waveform, if there is something to see."""
        source = self._source
        facts: dict[str, Any] = {"file": str(source.path), "module": source.module}
        result.backend = facts = facts | {"exact": self._exact, "departure": None, "waveform": None}
        if not (outcome := self._wire.outcome()):
            result.checks.insert(0, Check("backend", False, f"{source.path} timed out."))
            return
        found, trace, failure = outcome
        departure, halt = self._departure(found), self._halt(found, failure)
        if departure or halt:
            marked = found.clock if departure else int(trace.clocks.max(initial=0)) + 1
            write_departure(folder / WAVEFORM, trace, self._ports, marked)
            facts["departure"] = departure and asdict(departure)
            facts["waveform"] = str(folder / WAVEFORM)
            said = f"{halt or self._departs(found)} See {WAVEFORM}."
            if halt or self._exact:
                result.checks.insert(0, Check("backend", False, said))
            else:
                result.warnings.append(said)
        elif result.complete:
            detail = f"every output of {source.module} equals the reference's"
            result.checks.insert(0, Check("backend", True, detail))
