"""What a reproduction found."""

from dataclasses import dataclass, field
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from nefil.reproduce.figure import Figure

if TYPE_CHECKING:
    from nefil.report.canvas import Plot

FORMAT = 1


@dataclass
class Section:
    """One experiment's findings."""

    chip: str
    experiment: str
    summary: str = ""
    figures: list[Figure] = field(default_factory=list)
    plots: list["Plot"] = field(default_factory=list)
    wall_s: float = 0.0
    error: Exception | None = None


@dataclass
class Table:
    """``table["Gain"]`` is the first figure of that name."""

    target: str
    seed: int
    settings: dict[str, Any]
    """Those that the user gave."""
    sources: dict[str, str] = field(default_factory=dict)
    """Each chip's paper."""
    sections: list[Section] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def figures(self) -> list[Figure]:
        return [figure for section in self.sections for figure in section.figures]

    @property
    def misses(self) -> list[Figure]:
        return [figure for figure in self.figures if figure.within is False]

    @property
    def passed(self) -> bool:
        return not self.misses

    def __getitem__(self, name: str) -> Figure:
        return {figure.name: figure for figure in reversed(self.figures)}[name]

    def figures_of(self, chip: str) -> list[Figure]:
        """In the order measured, with those that are not emulated last."""
        figures = [f for section in self.sections if section.chip == chip for f in section.figures]
        return sorted(figures, key=lambda figure: figure.within is None)

    def tally(self) -> str:
        verdicts = [figure.verdict for figure in self.figures]
        judged = len(verdicts) - verdicts.count("")
        parts = [f"{judged - len(self.misses)} of {judged} figures within tolerance"]
        if differing := verdicts.count("differs"):
            parts.append(f"{differing} of them unlike the paper's, for the reason given")
        if judged < len(verdicts):
            parts.append(f"{len(verdicts) - judged} not emulated")
        return "; ".join(parts) + "."

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": version("nefil"),
            "target": self.target,
            "seed": self.seed,
            "settings": self.settings,
            "passed": self.passed,
            "figures": [
                {"chip": each.chip, "experiment": each.experiment, **figure.to_dict()}
                for each in self.sections
                for figure in each.figures
            ],
            "experiments": [
                {"chip": each.chip, "name": each.experiment, "wall_s": round(each.wall_s, 3)}
                for each in self.sections
            ],
            "warnings": self.warnings,
        }
