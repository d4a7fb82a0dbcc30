"""Results with known numbers, built without the explainers, and ways to read a drawn figure back."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.stats import norm

from densexplain.common.labels import encode_index


def _explanation(drivers, rows, dim, labels, contribution, baseline, *, band=None, stderr=0.0, change=False):
    values, attrs = encode_index(rows)
    inner, outer = ("row", "driver", dim), ("row", dim)
    result = xr.Dataset(
        {
            "contribution": (inner, contribution),
            "stderr": (inner, np.full(contribution.shape, stderr)),
            "baseline": (outer, baseline),
            "forecast": (outer, baseline + contribution.sum(axis=1)),
        },
        coords={"row": values, "driver": drivers, dim: labels},
        attrs={"kind": "change" if change else {"bin": "density", "measure": "risk"}[dim], **attrs},
    )
    if isinstance(rows, pd.PeriodIndex):
        result = result.assign_coords(target_period=("row", (rows + 4).to_timestamp())).assign_attrs(
            horizon=4
        )
    if change:
        result = result.assign_coords(previous_row=("row", (rows - 1).to_timestamp()))
    if band:
        for name in ("contribution", "forecast", "baseline"):
            result[f"{name}_lower"] = result[name] - band
            result[f"{name}_upper"] = result[name] + 2 * band
        result.attrs["band"] = 0.86
    return result


def _names(drivers):
    return [f"driver {number}" for number in range(drivers)] if isinstance(drivers, int) else list(drivers)


def _rows(rows):
    return pd.period_range(end="2022Q1", periods=rows, freq="Q") if isinstance(rows, int) else rows


def _density(drivers=3, rows=1, edges=(-2, 0, 1, 1.5, 2, 3, 6), **options):
    drivers, rows, rng = _names(drivers), _rows(rows), np.random.default_rng(0)
    moves = rng.normal(size=(len(rows), len(drivers), len(edges) + 1))
    moves = (moves - moves.mean(axis=2, keepdims=True)) / (4 * len(drivers) * len(edges))
    baseline = np.full((len(rows), len(edges) + 1), 1 / (len(edges) + 1))
    labels = [f"bin {number}" for number in range(len(edges) + 1)]
    result = _explanation(drivers, rows, "bin", labels, moves, baseline, **options)
    return result.assign_coords(bin_lower=("bin", [-np.inf, *edges]), bin_upper=("bin", [*edges, np.inf]))


def _risk(drivers=3, rows=1, measures=("balance",), scale=1.0, **options):
    drivers, rows, rng = _names(drivers), _rows(rows), np.random.default_rng(1)
    moves = scale * rng.normal(size=(len(rows), len(drivers), len(measures)))
    baseline = np.full((len(rows), len(measures)), 2.5 * scale)
    return _explanation(drivers, rows, "measure", list(measures), moves, baseline, **options)


def _backtest(models=("ar",), horizons=(1,), origins=40, levels=(0.05, 0.25, 0.5, 0.75, 0.95)):
    """Normal forecasts with unit variance of a series that counts the quarters."""
    index = _rows(origins)
    dims, shape = ("model", "horizon", "origin"), (len(models), len(horizons), len(index))
    outcome = np.broadcast_to(np.add.outer(horizons, np.arange(len(index))), shape).astype(float)
    mean = outcome + np.random.default_rng(2).normal(size=shape)
    values, attrs = encode_index(index)
    return xr.Dataset(
        {
            "outcome": (dims, outcome),
            "pit": (dims, norm.cdf(outcome - mean)),
            "forecast_quantile": ((*dims, "level"), mean[..., None] + norm.ppf(levels)),
        },
        coords={"model": list(models), "horizon": list(horizons), "origin": values, "level": list(levels)},
        attrs={"kind": "backtest", "target": "inflation", **attrs},
    )


@pytest.fixture(scope="session")
def make():
    return SimpleNamespace(density=_density, risk=_risk, backtest=_backtest)


def _axes(size=(8, 5.5), layout=None):
    return Figure(figsize=size, layout=layout).add_subplot()


def _artist(ax, label):
    (artist,) = [child for child in ax.get_children() if child.get_label() == label]
    return artist


def _polygons(ax, label):
    path = _artist(ax, label).get_path()
    return [
        corners[:-1] for corners in np.split(path.vertices, np.flatnonzero(path.codes == path.MOVETO)[1:])
    ]


def _boxes(ax, label):
    """Left, right, start and end of each rectangle."""
    corners = np.array(_polygons(ax, label))
    return corners[:, 0, 0], corners[:, 1, 0], corners[:, 0, 1], corners[:, 2, 1]


def _legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts() if text.get_text()]


def _words(ax):
    """The subtitle and notes, unwrapped."""
    return " ".join(" ".join(text.get_text() for text in ax.texts).split())


def _label_faults(figure):
    """Render, and list every text that is cut off, touches another or lies on the data."""
    canvas, drawn = FigureCanvasAgg(figure), {}
    real_draw = Text.draw

    def record(text, renderer):
        real_draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_window_extent(renderer).padded(-0.5)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        canvas.draw()
    assert len(drawn) > 3
    faults = []
    for text, box in drawn.items():
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)):
            faults.append(f"{text.get_text()!r} is cut off")
        if any(box.overlaps(ax.bbox) for ax in figure.axes):
            faults.append(f"{text.get_text()!r} lies on the data")
    for (first, one), (second, other) in combinations(drawn.items(), 2):
        if one.overlaps(other):
            faults.append(f"{first.get_text()!r} overlaps {second.get_text()!r}")
    return faults


@pytest.fixture(scope="session")
def read():
    return SimpleNamespace(
        axes=_axes,
        artist=_artist,
        polygons=_polygons,
        boxes=_boxes,
        legend=_legend,
        words=_words,
        label_faults=_label_faults,
    )


@pytest.fixture
def ax():
    return _axes()
