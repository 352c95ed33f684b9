"""``truth/faults.csv``: each time that a fault comes."""

from collections.abc import Iterator
from pathlib import Path

from nefil.faults.keys import Fault, fault_table, timing_of
from nefil.faults.registers import shown_channels, spoilt_records
from nefil.scenario import Scenario, program_of
from nefil.signals.program import Program
from nefil.truth.table import Table
from nefil.units import format_channels

FILE = "faults.csv"
_COLUMNS = (
    "fault kind first_sample count time_s duration_s first_frame channels pin bits level clocks "
    "recorded"
)


def _channels(fault: Fault, program: Program) -> str:
    """On the pins a fault takes in every channel that shares a record with those it names."""
    if fault["kind"] == "dead":
        return format_channels(fault["channels"])
    carried = map(program.chip.design.record_channels, spoilt_records(fault, program))
    return format_channels(sorted({c for each in carried for c in each if c < program.channels}))


def _rows(scenario: Scenario) -> Iterator[tuple[object, ...]]:
    program, rate_hz = program_of(scenario), scenario.rate_hz
    samples = scenario.samples_in(scenario.seconds)
    for number, fault in enumerate(scenario.faults):
        timing, table = timing_of(fault, rate_hz), fault_table(fault)
        keys = [table.get(key, "") for key in ("pin", "bits", "level", "clocks")]
        channels, recorded = _channels(fault, program), int(bool(shown_channels(fault, program)))
        for start in range(timing.start, samples, timing.period or 1)[: timing.times]:
            count = min(timing.length or samples, samples - start)
            frame = program.zero_frame + start * program.chip.frames_per_sample
            when = (start, count, start / rate_hz, count / rate_hz, frame)
            yield number, fault["kind"], *when, channels, *keys, recorded


def write_faults(folder: Path, scenario: Scenario) -> list[str]:
    """Returns warnings for the run."""
    if not scenario.faults:
        return []
    Table(folder / FILE, _COLUMNS).add(_rows(scenario))
    samples = scenario.samples_in(scenario.seconds)
    warnings = [
        f"fault.{number} begins after the run's end."
        for number, fault in enumerate(scenario.faults)
        if timing_of(fault, scenario.rate_hz).start >= samples
    ]
    return warnings + [
        f"fault.{number} is not in this recording, as what it does depends on the recorder. It "
        "shows on the pins: on a board's header, in --waveform and in an export."
        for number, fault in enumerate(scenario.faults)
        if not shown_channels(fault, program_of(scenario))
    ]
