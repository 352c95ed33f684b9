"""A plot for the page, drawn with matplotlib."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

    from nefil.report import canvas

_MORE_COLORS = ("#17703c", "#7b4fa6", "#b3261e", "#0f8b8d", "#855600")
_MOST_POINTS = 5000
"""A longer line goes into the page as pixels, which keeps the page small."""


class Plot:
    """Draw on ``axes``, then yield it. Lines with a ``label`` get a legend.

    Several y labels give ``panels``, one above the other over the same x. The first colour is for
    what was measured, and the second, ``"C1"``, for theory or the paper.
    """

    def __init__(self, title: str, caption: str, x_label: str, *y_labels: str) -> None:
        from matplotlib.figure import Figure  # Slow to import, and only drawing needs it.

        from nefil.report.canvas import MUTED, THEORY, TRACE

        self.title, self.caption, y_labels = title, caption, y_labels or ("",)
        height_in = max(3.8, 1.4 * len(y_labels))
        self._figure = Figure(figsize=(5.6, height_in), dpi=200, layout="constrained")
        grid = self._figure.subplots(len(y_labels), sharex=True, squeeze=False)
        self.panels: list[Axes] = list(grid[:, 0])
        self.axes: Axes = self.panels[0]
        for panel, y_label in zip(self.panels, y_labels, strict=True):
            panel.set_ylabel(y_label)
            panel.set_prop_cycle(color=[TRACE, THEORY, *_MORE_COLORS, MUTED])
        self.panels[-1].set_xlabel(x_label)

    def colorbar(self, image: "ScalarMappable", label: str) -> None:
        """For what ``pcolormesh`` or ``imshow`` returned."""
        self._figure.colorbar(image, ax=self.panels, label=label)

    def finished(self) -> "canvas.Plot":
        from nefil.report.canvas import finish, legend_above

        for panel in self.panels:
            if panel.get_legend_handles_labels()[0] and not panel.get_legend():
                legend_above(panel)
            long_lines = [line for line in panel.lines if len(line.get_path()) > _MOST_POINTS]
            for artist in (*long_lines, *panel.collections):
                artist.set_rasterized(True)
        return finish(self.axes, self.title, self.caption)
