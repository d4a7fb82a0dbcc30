"""The probability integral transforms of a backtest, against what a calibrated model would give."""

from numbers import Integral

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import Frame, Key, number_ticks
from densexplain.plot._canvas.palette import Look
from densexplain.plot._data import wording
from densexplain.plot._data.selection import checked, pick
from densexplain.protocols import Array

_SIZE = 0.05
_INDEPENDENT = "95% range if calibrated"
_OVERLAPPING = "The same, allowing for overlap"


def pit(
    backtest: xr.Dataset,
    *,
    model: str | None = None,
    horizon: int | None = None,
    n_bins: int = 10,
    cumulative: bool = False,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of the PITs, u = F(outcome), which is flat for a calibrated model.

    The shaded range holds 95% of the heights of one bar, from the binomial law of n independent PITs. At a
    horizon h > 1 forecasts overlap, and dotted lines show the range for n / h of them, the worst case.

    Args:
        n_bins: the number of equal bars.
        cumulative: draws the empirical distribution function instead, within the Kolmogorov-Smirnov 5%
            bound. The dotted bound is that of n / h PITs at 5% / h (Bonferroni).

    The other arguments are those of `fan_chart`.

    Example:
        >>> data = dx.datasets.us_inflation()[["inflation"]]
        >>> run = dx.backtest(data, target="inflation", models=["ar"], horizons=[1], lags=1,
        ...                   start="2019Q1", end="2019Q2", progress=False)
        >>> dx.plot.pit(run, n_bins=5).get_ylabel()
        'Density (1 if calibrated)'
    """
    if not (isinstance(n_bins, Integral) and n_bins >= 2):
        raise ValueError(f"n_bins must be a whole number from 2 up; got {n_bins!r}.")
    one = pick(pick(checked(backtest, "pit", "backtest"), "model", model), "horizon", horizon)
    known = np.isfinite(one["pit"].to_numpy())
    pits = one["pit"].to_numpy()[known]
    if len(pits) == 0:
        raise ValueError(
            f"There is nothing to draw: no forecast has both a fit and an outcome. "
            f"{wording.describe_backtest(one)}."
        )
    if pits.min() < 0 or pits.max() > 1:
        raise ValueError(f"PITs are probabilities, but these run from {pits.min()} to {pits.max()}.")
    overlap = max(1, min(int(one["horizon"]), len(pits)))

    frame = Frame(ax, height=220)
    if cumulative:
        keys = _distribution(frame, pits, overlap)
        reading = "A calibrated model's line stays within the range throughout, 19 times in 20."
    else:
        keys = _histogram(frame, pits, overlap, n_bins)
        reading = (
            "A U shape means forecasts too narrow, a hump too wide, and a slope biased. "
            "The range is for each bar alone: up to one in 20 falls outside by chance."
        )
    if overlap > 1:
        reading += (
            " These forecasts overlap, so judge by the dotted lines: the shaded range may be too narrow."
        )
    frame.caption(
        title="Calibration: where outcomes fell in their forecasts" if title is None else title,
        subtitle=wording.describe_backtest(one),
        xlabel="PIT (forecast probability of a value up to the outcome)",
        ylabel="Share of PITs up to this value" if cumulative else "Density (1 if calibrated)",
        keys=[keys] if legend else (),
        notes=[reading, wording.missing_note(known, "origins have no PIT, for want of an outcome or a fit")],
    )
    frame.number_rows()
    frame.ax.set_xlim(0, 1)
    frame.place_ticks(*number_ticks(0, 1))
    return frame.finish()


def _histogram(frame: Frame, pits: Array, overlap: int, n_bins: int) -> list[Key]:
    from scipy.stats import binom  # slow to import, and no other figure needs it

    def chance_range(n: int) -> Array:
        return np.array(binom.interval(1 - _SIZE, n, 1 / n_bins)) * n_bins / n

    ax = frame.ax
    heights, edges = np.histogram(pits, bins=n_bins, range=(0, 1), density=True)
    gap = 0.04 / n_bins
    corners = marks.boxes(edges[:-1] + gap, edges[1:] - gap, 0, heights)
    keys = [
        marks.bars(ax, corners, Look(frame.style.drivers[0]), f"{len(pits)} PITs"),
        marks.line(
            ax, np.array([0, 1]), np.ones(2), "Calibrated", color=frame.ink, linewidth=1, linestyle="--"
        ),
        marks.shade(
            ax,
            marks.boxes(0, 1, *chance_range(len(pits))),
            frame.style.baseline,
            _INDEPENDENT,
            alpha=0.18,
            zorder=3,
        ),
    ]
    if overlap > 1:
        lower, upper = chance_range(len(pits) // overlap)
        keys.append(_dotted(frame, np.full(2, lower), np.full(2, upper)))
    ax.autoscale_view()
    ax.set_ylim(bottom=0)
    return keys


def _distribution(frame: Frame, pits: Array, overlap: int) -> list[Key]:
    from scipy.stats import kstwo

    ax, n, diagonal = frame.ax, len(pits), np.array([0.0, 1.0])
    shares = np.r_[np.arange(n + 1) / n, 1]
    bound = kstwo.isf(_SIZE, n)
    band = marks.ribbon(diagonal, diagonal, diagonal - bound, diagonal + bound)
    keys = [
        marks.line(
            ax,
            np.r_[0, np.sort(pits), 1],
            shares,
            f"{n} PITs",
            color=frame.style.main,
            drawstyle="steps-post",
        ),
        marks.line(ax, diagonal, diagonal, "Calibrated", color=frame.ink, linewidth=1, linestyle="--"),
        marks.shade(ax, band, frame.style.baseline, _INDEPENDENT, alpha=0.18),
    ]
    if overlap > 1:
        bound = kstwo.isf(_SIZE / overlap, n // overlap)
        keys.append(_dotted(frame, diagonal - bound, diagonal + bound))
    ax.set_ylim(0, 1)
    return keys


def _dotted(frame: Frame, lower: Array, upper: Array) -> Key:
    x, y = np.array([0, 1, np.nan, 0, 1]), np.r_[lower, np.nan, upper]
    return marks.line(frame.ax, x, y, _OVERLAPPING, color=frame.ink, linewidth=1, linestyle=":")
