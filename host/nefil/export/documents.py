"""What comes with the modules: test benches, their vectors, timing diagrams and a README."""

from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from nefil.export.diagrams import diagram
from nefil.export.modules import Exported
from nefil.export.script import Script
from nefil.export.vectors import Levels, Recorded, clock_budget, tied_off, vector_lines
from nefil.export.verilog.module import vector
from nefil_gateware.ports import Beats, Input, Output, When


def _when(port: Input | Output) -> str:
    if isinstance(port, Input):
        return ""
    if isinstance(port.when, When):
        return port.when.value
    lag, strobe = port.when.lag, port.when.strobe
    return f"{lag} clock{'s' * (lag > 1)} after `{strobe}`" if lag else f"with `{strobe}`"


def _render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.tests["input"] = lambda port: isinstance(port, Input)
    text = files(__package__).joinpath(f"{template}.j2").read_text(encoding="utf-8")
    return environment.from_string(text).render(vector=vector, when=_when, **values)


def _back_end_bench(back_end: Exported, clocks: int) -> str:
    fields, start = [], -(-sum(isinstance(port, Output) for port in back_end.ports) // 4) * 4
    for port in reversed(back_end.ports[1:]):
        fields.append((port, f"[{start + len(port.signal) - 1}:{start}]"))
        start += -(-len(port.signal) // 4) * 4
    return _render(
        "backend_tb.v", back_end=back_end, clocks=clocks, fields=fields[::-1], row_bits=start
    )


def _beat_diagrams(back_end: Exported, levels: Levels, records: int) -> Iterator[tuple[str, str]]:
    """For each strobe, the first two records of the last whole frame."""
    groups: dict[str, tuple[Beats, set[str]]] = {}
    for port in back_end.ports:
        if isinstance(port, Output) and isinstance(port.when, Beats):
            groups.setdefault(port.when.strobe, (port.when, {port.when.strobe}))[1].add(port.name)
    for beats, names in groups.values():
        clocks, per_frame = np.flatnonzero(levels[beats.strobe]), records * beats.per_record
        if beats.records:
            per_frame = min(records, len(beats.records)) * beats.per_record
        if len(clocks) >= per_frame and not (beats.records and beats.records.start):
            shown = clocks[(len(clocks) // per_frame - 1) * per_frame :][: 2 * beats.per_record]
            first, span = int(shown[0]), int(np.ptp(shown))
            yield beats.strobe, diagram(back_end.ports, levels, first, span, names)


def _pin_diagram(chip: Exported, levels: Levels, pins: set[str]) -> str:
    """The clocks up to the last frame's first words."""
    firsts = np.flatnonzero(levels["words_valid"] & levels["words_first"])
    return diagram(chip.ports, levels, firsts[-1] - 20 if len(firsts) else 0, 30, pins)


def documents(
    script: Script,
    chip: Exported,
    back_end: Exported | None,
    recorded: Recorded | None,
    facts: Mapping[str, Any],
) -> dict[str, str]:
    """Each file's text by its name."""
    design, made, benches = script.spec.design, {}, {}
    diagrams: dict[str, list[tuple[str, str]]] = {"chip": [], "back_end": []}
    common = {"chip": chip, "back_end": back_end, "script": script, "design": design}
    if script.words.size:
        budget, tied = clock_budget(script, len(script.words)), tied_off(chip.ports)
        made[f"{chip.name}_tb.v"] = _render("chip_tb.v", budget=budget, tied=tied, **common)
        made[f"{chip.name}_words.hex"] = "".join(f"{word:08x}\n" for word in script.words.flat)
        benches[f"{chip.name}_tb"] = " ".join(facts["sources"])
    if recorded:
        pins = set(design.pins(script.spec.stages))
        made["timing_pins.svg"] = _pin_diagram(chip, recorded.chip, pins)
        diagrams["chip"].append(("timing_pins.svg", "The pins, as a frame's first words come"))
    clocks = len(recorded.back_end["rst"]) if recorded and back_end else 0
    if recorded and back_end:
        made[f"{back_end.name}_tb.v"] = _back_end_bench(back_end, clocks)
        made[f"{back_end.name}_vectors.hex"] = vector_lines(back_end.ports, recorded.back_end)
        benches[f"{back_end.name}_tb"] = f"{back_end.name}.v"
        records = design.frame_records(facts["channels"])
        for strobe, svg in _beat_diagrams(back_end, recorded.back_end, records):
            made[f"timing_{strobe}.svg"] = svg
            caption = f"The start of a frame at `{strobe}`"
            diagrams["back_end"].append((f"timing_{strobe}.svg", caption))
    made["README.md"] = _render(
        "README.md", facts=facts, benches=benches, diagrams=diagrams, clocks=clocks, **common
    )
    return made
