"""Spectra, with the noise floor that theory expects drawn over them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

from nefil.checks import Expectation, Summary
from nefil.checks.summary import SETTLING_SAMPLES, stretches
from nefil.checks.wording import band
from nefil.measure import psd
from nefil.report.canvas import THEORY, TRACE, Plot, finish, legend_above, new_axes

_FIRST_BIN = 2
"""Taking out the mean distorts the bins below this."""
_MIN_SAMPLES = 256
_MEDIAN_CHANNELS = 512
_PREFIXES = ((1e6, "M"), (1e3, "k"))


def all_channels(summary: Summary, expectation: Expectation | None) -> Plot | None:
    spectrum = summary.spectra.spectrum()
    if spectrum is None:
        return None
    frequencies_hz = spectrum.frequencies_hz[_FIRST_BIN:-1]
    density = spectrum.density[_FIRST_BIN:-1]
    low, high = (_nv(summary, end(density[:, summary.carried], axis=1)) for end in (np.min, np.max))
    # A random few give the same median as thousands do, and sooner.
    some = np.random.default_rng(0).permutation(summary.carried)[:_MEDIAN_CHANNELS]
    axes = _log_axes(frequencies_hz)
    # Few segments skew a noise estimate, so that its median lies below the true density.
    skew = (1 - 1 / (9 * spectrum.segments)) ** 3 if len(some) > 2 else 1
    median = _nv(summary, np.median(density[:, some], axis=1) / skew)
    axes.plot(frequencies_hz, median, color=TRACE, label="median")
    axes.plot(frequencies_hz, high, color="#8fb4d9", lw=0.6, label="highest", zorder=1.9)
    note = _overlay(axes, summary, expectation, frequencies_hz, some.tolist())
    # Drawn once the axis is set, as chance dips would stretch it by decades.
    axes.fill_between(frequencies_hz, low, high, color="#d5e3f1", lw=0)
    return finish(axes, "All channels", f"Bins of {spectrum.frequencies_hz[1]:.3g} Hz.{note}")


def one_channel(summary: Summary, expectation: Expectation | None) -> Plot | None:
    """Finer than `all_channels`, from the longest stretch of the excerpt that has no gap."""
    traced = summary.traces.channels
    place = int(np.argmax(summary.levels.rms_uv[traced]))
    trace_uv = summary.traces.excerpt_uv[SETTLING_SAMPLES:, place]
    whole = stretches(len(trace_uv), np.isfinite(trace_uv))
    start, stop = max(whole, key=lambda each: each[1] - each[0], default=(0, 0))
    if stop - start < _MIN_SAMPLES:
        return None
    frequencies_hz, density = psd(
        trace_uv[start:stop], summary.rate_hz, segment_samples=min((stop - start) // 2, 1 << 14)
    )
    shown_hz = frequencies_hz[_FIRST_BIN:-1]
    axes = _log_axes(shown_hz)
    axes.plot(shown_hz, _nv(summary, density[_FIRST_BIN:-1]), color=TRACE, lw=0.6, label="measured")
    note = _overlay(axes, summary, expectation, shown_hz, [traced[place]])
    caption = f"Bins of {frequencies_hz[1]:.3g} Hz.{note}"
    return finish(axes, f"Channel {traced[place]}", caption)


def _nv(summary: Summary, density: np.ndarray) -> np.ndarray:
    """µV²/Hz to nV/√Hz, with a floor so that a silent channel fits on a logarithmic axis."""
    rounding = summary.step_uv**2 / 12 / (summary.rate_hz / 2)
    return 1e3 * np.sqrt(np.maximum(density, rounding / 10))


def _log_axes(frequencies_hz: np.ndarray) -> Axes:
    axes = new_axes("Frequency (Hz)", "Density (nV/√Hz)")
    axes.set(xscale="log", yscale="log", xlim=(frequencies_hz[0], frequencies_hz[-1]))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(_with_prefix))
        axis.set_minor_locator(NullLocator())
    return axes


def _with_prefix(value: float, _position: int) -> str:
    size, prefix = next((pair for pair in _PREFIXES if value >= pair[0]), (1, ""))
    return f"{value / size:g}{prefix}"


def _overlay(
    axes: Axes,
    summary: Summary,
    expectation: Expectation | None,
    frequencies_hz: np.ndarray,
    channels: Sequence[int],
) -> str:
    """Draw the channels' median expected floor and the legend; return words for the caption."""
    note = ""
    if expectation is not None:
        grid_hz = np.geomspace(frequencies_hz[0], frequencies_hz[-1], 120)
        steps = expectation.quantisation_psd(grid_hz).reshape(len(grid_hz), -1)
        floor = np.broadcast_to(expectation.noise_psd(grid_hz) + steps, (120, summary.channels))
        expected = _nv(summary, np.median(floor[:, channels], axis=1))
        axes.plot(grid_hz, expected, color=THEORY, lw=1.4, ls="--", label="expected noise")
        axes.axvspan(*expectation.noise_band_hz, color="#f4f6f8", lw=0, zorder=0)
        note = f" Shaded: the noise band, {band(expectation.noise_band_hz)}."
    low, high = np.log10(axes.dataLim.intervaly)
    axes.set_ylim(10 ** np.floor(low - 0.01), 10 ** np.ceil(high + 0.01))
    legend_above(axes)
    return note
