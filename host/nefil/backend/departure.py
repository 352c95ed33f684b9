"""Where a back-end first departs from the reference, in channels and samples."""

from collections.abc import Sequence
from dataclasses import dataclass

from nefil.signals.program import Program
from nefil.units import format_channels
from nefil_gateware.ports import BackEndPorts, Beats, Output, When
from nefil_soc.sim.socket import Findings


@dataclass(frozen=True)
class Departure:
    port: str
    channel: int | None
    """The first of ``channels``."""
    channels: list[int]
    """Those that the port spoke for. A counter speaks for none."""
    sample: int
    """It is negative in the start-up."""
    frame: int
    """Counted from the reset."""
    beat: int | None
    """Within the channel's record."""
    got: int | None
    """None for a beat that never came."""
    reference: int | None
    """None for a beat too many."""

    def __str__(self) -> str:
        where = f"at sample {self.sample}" + ", in the start-up" * (self.sample < 0)
        if self.channels:
            plural = "s" * (len(self.channels) > 1)
            where = f"on channel{plural} {format_channels(self.channels)} {where}"
        port = f"`{self.port}`" + (f" in beat {self.beat}" if self.beat is not None else "")
        if self.got is None:
            return f"{where}: {port} never came, and the reference gave {self.reference}"
        if self.reference is None:
            return f"{where}: {port} is {self.got}, and the reference gave no such beat"
        return f"{where}: {port} is {self.got}, and the reference's is {self.reference}"


def _value(port: Output, has: int, bits: int) -> int | None:
    width = len(port.signal)
    return (bits - (bits >> width - 1 << width) * port.signal.signed) if has else None


def _place(beats: Beats, count: int, program: Program) -> tuple[int, list[int]]:
    """The frame and the channels of the beat that follows ``count`` others."""
    design = program.chip.design
    records: Sequence[int] = range(design.frame_records(program.channels))
    if beats.records:
        records = [n for n in beats.records if n in records] or beats.records
    turn, place = divmod(count // beats.per_record, len(records))
    channels = list(design.record_channels(records[place]))
    if beats.places:
        channels = channels[beats.places.start : beats.places.stop]
    return turn // design.ticks_per_frame if beats.per_tick else turn, channels


def located(found: Findings, ports: BackEndPorts, program: Program) -> Departure | None:
    if found.port is None:
        return None
    port, beat = ports.outputs[found.port], None
    counted = [each.when for each in ports.outputs if isinstance(each.when, Beats)]
    if isinstance(port.when, Beats):
        frame, channels = _place(port.when, found.beat, program)
        beat = found.beat % port.when.per_record if port.when.per_record > 1 else None
    elif port.when is When.ALWAYS and counted:
        frame, channels = _place(counted[0], found.beat, program)
    else:
        frame, channels = max(found.frames_started - 1, 0), []
    return Departure(
        port.name,
        channels[0] if channels else None,
        channels,
        (frame - program.zero_frame) // program.chip.frames_per_sample,
        frame,
        beat,
        _value(port, found.has_mine, found.mine),
        _value(port, found.has_reference, found.reference),
    )
