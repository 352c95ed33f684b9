"""One run of a user's back-end in the simulated SoC, beside the chip's own."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nefil.backend.departure import Departure, located
from nefil.backend.source import Source, ports_of, scratch_folder
from nefil.backend.waveform import write_departure
from nefil.backend.wire import SocketWire
from nefil.checks.expectation import Check
from nefil.errors import CheckError, DeviceError, InputError, NefilError
from nefil.progress import Progress
from nefil.signals.program import Program
from nefil.targets.fit import simulated_for
from nefil.targets.soc import SocTarget
from nefil_gateware.ports import Beats
from nefil_gateware.spec import EmulatorSpec
from nefil_soc.build_spec import SOCKET, BuildSpec
from nefil_soc.errors import BuildError
from nefil_soc.sim.build import build_simulation
from nefil_soc.sim.plug import Plug, build_plug
from nefil_soc.sim.socket import Findings, SocketSimulator

if TYPE_CHECKING:
    from nefil.runner import Result

WAVEFORM = "departure.vcd"
_PATIENCE_FRAMES, _PATIENCE_CLOCKS = 4, 4096


def _spec_for(source: Source, program: Program, stages: int | None) -> EmulatorSpec:
    """The scenario's build, or the one that the back-end was made for."""
    spec = simulated_for(program, stages)
    fixed, chip = source.sizing(ports_of(spec)).fixed, program.chip.name
    if fixed.get("CHANNELS", spec.channels) < spec.channels:
        raise InputError(
            f"{source.path} was made for {fixed['CHANNELS']} channels, and this needs "
            f"{spec.channels}. Give fewer, or start from `nefil export {chip} --channels "
            f"{spec.channels}`."
        )
    if stages and fixed.get("STAGES", stages) != stages:
        raise InputError(f"{source.path} was made for {fixed['STAGES']} stages. Omit --stages.")
    return simulated_for(program, fixed.get("STAGES", stages), fixed.get("CHANNELS", 0))


class Trial:
    """Unless it is ``exact``, a departure is only noted. If ``impatient``, one ends the run."""

    def __init__(
        self,
        source: Source,
        program: Program,
        progress: Progress,
        exact: bool = True,
        stages: int | None = None,
        impatient: bool = False,
    ) -> None:
        self._source, self._program, self.exact = source, program, exact
        self._impatient = impatient and exact
        spec = _spec_for(source, program, stages)
        self._ports = ports = ports_of(spec)
        self._patience = _PATIENCE_FRAMES * spec.clocks_per_frame(spec.channels) + _PATIENCE_CLOCKS
        inputs, outputs = ([port.name for port in each] for each in (ports.inputs, ports.outputs))
        build = BuildSpec(spec, options=(SOCKET,))
        try:
            with scratch_folder() as scratch:
                found = source.translated(scratch, spec, ports)
                progress.say(f"compiling {source.path}")
                plug = build_plug(scratch, found, ["rst", *inputs], outputs)
            with progress.steps(f"building {build.id}, which serves every back-end") as report:
                soc = build_simulation(build, report)
            self._wire = SocketWire(
                lambda: SocketSimulator(soc, Plug(plug), ports, self._patience),
                str(source.path),
                self._look,
            )
        except (BuildError, OSError) as error:
            raise DeviceError(f"the simulation could not be built: {error}") from error
        self.target = SocTarget(self._wire)

    def _look(self, found: Findings) -> None:
        if error := self._halt(found, self._wire.socket.plug.failure):
            raise error
        if self._impatient and found.port is not None:
            raise CheckError(self._departs(found))

    def _departure(self, found: Findings) -> Departure | None:
        return located(found, self._ports, self._program)

    def _departs(self, found: Findings) -> str:
        return f"{self._source.path} first departs from the reference {self._departure(found)}."

    def _halt(self, found: Findings, failure: str) -> NefilError | None:
        """Why the run cannot go on, if it cannot."""
        path, clocks = self._source.path, f"{self._patience:,} clocks"
        if failure:
            return CheckError(self._source.as_the_user_knows_it(failure).strip(":0 ") + ".")
        if found.silent_port is not None:
            beats = self._ports.outputs[found.silent_port].when
            assert isinstance(beats, Beats)
            what = f"`{beats.strobe}` stayed low for {clocks} after the reference's rose"
            ever = found.answers > 0
        elif found.stalled_frame is not None:
            what = (
                f"the chip waited for it for {clocks}, after starting {found.stalled_frame} frames"
            )
            departure = self._departure(found)
            ever = departure is not None and departure.frame > 0
            what += ". Look at what tells the chip that it is done, or no longer busy"
        else:
            return None
        first = f" It first departs {self._departure(found)}." * (found.port is not None)
        if ever:
            return CheckError(f"{path} timed out: it stopped answering: {what}.{first}")
        return InputError(f"{path} timed out: it never answers: {what}.{first}")

    def facts(self, folder: Path) -> dict[str, Any]:
        """For a result. It writes the waveform into ``folder``, if there is something to see."""
        facts: dict[str, Any] = {"file": str(self._source.path), "module": self._source.module}
        facts |= {"exact": self.exact, "departure": None, "waveform": None}
        if outcome := self._wire.outcome():
            found, trace, failure = outcome
            if departure := self._departure(found):
                facts["departure"] = asdict(departure)
            if departure or self._halt(found, failure):
                marked = found.clock if departure else int(trace.clocks.max(initial=0)) + 1
                write_departure(folder / WAVEFORM, trace, self._ports, marked)
                facts["waveform"] = str(folder / WAVEFORM)
        return facts

    def blame(self) -> NefilError | None:
        """For a run that ended early: what the back-end did, if anything."""
        if not (outcome := self._wire.outcome()):
            return None
        found, _, failure = outcome
        departed = CheckError(self._departs(found)) if found.port is not None else None
        return self._halt(found, failure) or departed

    def conclude(self, result: "Result", folder: Path) -> None:
        result.backend = facts = self.facts(folder)
        outcome = self._wire.outcome()
        halted = not outcome or self._halt(outcome[0], outcome[2])
        if halted or (self.exact and facts["departure"]):
            said = self.blame() or f"{self._source.path} timed out."
            see = f" See {WAVEFORM}." * bool(facts["waveform"])
            result.checks.insert(0, Check("backend", False, f"{said}{see}"))
        elif self.exact:
            detail = f"every output of {self._source.module} equals the reference's"
            result.checks.insert(0, Check("backend", True, detail))
        elif facts["departure"]:
            result.warnings.append(f"{self.blame()} No word was compared with the model.")
        else:
            result.warnings.append(f"{self._source.path} does not differ from the reference.")
