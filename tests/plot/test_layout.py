"""No label overlaps another or is cut off, as measured on the rendered figure."""

import io
import pickle
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import densexplain as dx

LONG = "Harmonised index of consumer prices, {} excluding energy and unprocessed food, seasonally adjusted"
AWKWARD = [
    "_private",
    "$ per $barrel",
    r"\frac{a",
    "other",
    LONG.format("goods"),
    LONG.format("services"),
    "x" * 300,
]
MARKS = {"target_band": (1, 3), "outcome": 9.0}

FIGURES = {
    "density": lambda make, drivers, ax: dx.plot.density_drivers(
        make.density(drivers, edges=range(-4, 13), band=0.003, stderr=0.001), unit="%", ax=ax, **MARKS
    ),
    "heatmap": lambda make, drivers, ax: dx.plot.heatmap(make.density(drivers, band=0.003), ax=ax, **MARKS),
    "waterfall": lambda make, drivers, ax: dx.plot.waterfall(
        make.risk(drivers, band=0.2, stderr=0.1, change=True), ax=ax, **MARKS
    ),
    "risk_drivers": lambda make, drivers, ax: dx.plot.risk_drivers(make.risk(drivers, rows=104), ax=ax),
}
OTHERS = {
    "history": lambda make, ax: dx.plot.risk_history(make.risk(rows=14, band=0.3), target_band=2, ax=ax),
    "fan": lambda make, ax: dx.plot.fan_chart(make.backtest(models=[LONG]), target_band=(1, 3), ax=ax),
    "one fan": lambda make, ax: dx.plot.fan_chart(
        make.backtest(horizons=range(1, 13)), origin="2020Q1", ax=ax
    ),
    "pit": lambda make, ax: dx.plot.pit(make.backtest(horizons=[4]), ax=ax),
}


def test_the_check_sees_each_fault(read):
    ax = read.axes()
    ax.set_xticks([0, 0.01], ["first", "second"])
    ax.set_title("W" * 200)
    ax.text(0.5, 0.5, "inside")
    faults = " ".join(read.label_faults(ax.figure))
    assert all(fault in faults for fault in ("overlaps", "is cut off", "lies on the data"))


@pytest.mark.parametrize("figure", FIGURES)
@pytest.mark.parametrize(
    ("drivers", "size", "layout"),
    [(3, (5, 4.5), None), (8, (7.2, 5.2), "constrained"), (30, (8, 5.5), None), (AWKWARD, (8, 5.5), None)],
)
def test_figures_of_drivers(make, read, figure, drivers, size, layout):
    ax = read.axes(size, layout)
    assert FIGURES[figure](make, drivers, ax) is ax
    assert read.label_faults(ax.figure) == []
    assert ax.get_position().width > 0.45
    assert ax.get_position().height > 0.3


@pytest.mark.parametrize("figure", OTHERS)
@pytest.mark.parametrize(("size", "layout"), [((4.5, 4), None), ((8, 4.5), "constrained")])
def test_other_figures(make, read, figure, size, layout):
    ax = read.axes(size, layout)
    assert OTHERS[figure](make, ax) is ax
    assert read.label_faults(ax.figure) == []


@pytest.mark.parametrize("layout", [None, "constrained", "tight afterwards", "subfigures"])
def test_panels(make, read, layout):
    figure = Figure(figsize=(12, 5.5), layout=layout if layout == "constrained" else None)
    if layout == "subfigures":
        left, right = (part.add_subplot() for part in figure.subfigures(1, 2))
    else:
        left, right = figure.subplots(1, 2, width_ratios=[5, 4])
    FIGURES["heatmap"](make, 8, left)
    FIGURES["density"](make, 8, right)
    if layout == "tight afterwards":
        figure.tight_layout()
    assert read.label_faults(figure) == []


def test_users_can_add_to_a_figure_and_pickle_it(make, read, ax):
    dx.plot.risk_drivers(make.risk(rows=40), ax=ax)
    box = ax.get_position().bounds
    assert ax.axvspan(pd.Timestamp("2020-01-01"), pd.Timestamp("2020-07-01")).get_width() == 182
    twin = ax.twinx()
    twin.set_yticks([])
    assert read.label_faults(pickle.loads(pickle.dumps(ax.figure))) == []
    assert twin.get_position().bounds == pytest.approx(box)


@pytest.mark.parametrize("scale", [1e-6, 1e10])
def test_any_scale_of_outcome(make, read, scale):
    figure = Figure(figsize=(14, 5))
    left, right = figure.subplots(1, 2)
    dx.plot.density_drivers(make.density(edges=scale * np.linspace(-1, 3, 201)), outcome=scale / 3, ax=left)
    dx.plot.waterfall(make.risk(scale=scale), ax=right)
    assert read.label_faults(figure) == []
    assert min(len(left.get_xticks()), len(right.get_xticks())) >= 3


@pytest.mark.parametrize(
    "rows",
    [
        pd.period_range("2020-01", periods=30, freq="M"),
        pd.DatetimeIndex(["2020-01-03 10:00", "2020-02-01", "2020-02-09"], tz="Asia/Tokyo"),
        pd.RangeIndex(100, 400),
        pd.Index([f"$region_{number}$" for number in range(40)]),
        pd.Index([LONG.format("goods"), LONG.format("services")]),
        pd.Index([7, 7, 7]),
        pd.Index([0]),
    ],
)
def test_any_row_labels(make, read, ax, rows):
    dx.plot.risk_drivers(make.risk(rows=rows), ax=ax)
    assert read.label_faults(ax.figure) == []
    assert len(ax.get_xticks()) >= min(2, len(rows))


@pytest.mark.parametrize("figure", ["density_drivers", "heatmap"])
def test_a_figure_made_here_grows_to_hold_every_driver(make, read, figure):
    import matplotlib.pyplot as plt

    ax = getattr(dx.plot, figure)(make.density(30), max_drivers=None)
    try:
        assert plt.fignum_exists(ax.figure.number)
        assert read.label_faults(ax.figure) == []
    finally:
        plt.close(ax.figure)


@pytest.mark.parametrize("scale", [1e-6, 0.1, 1e10])
def test_tick_labels_state_their_positions_in_full(make, ax, scale):
    dx.plot.risk_history(make.risk(rows=9, scale=scale), ax=ax)
    labels = [label.get_text().replace("−", "-") for label in ax.get_yticklabels()]
    np.testing.assert_allclose([float(label) for label in labels], ax.get_yticks(), rtol=1e-12)
    if scale == 0.1:
        assert len({len(label.partition(".")[2]) for label in labels}) == 1


def test_too_small_an_axes_says_how_much_it_needs(make, read):
    with pytest.warns(UserWarning, match=r"Make it \d\.\d inches taller") as caught:
        dx.plot.waterfall(make.risk(30), max_drivers=None, ax=read.axes((8, 3)))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("figure", ["density", "waterfall"])
def test_names_are_drawn_letter_for_letter(make, ax, figure):
    names = AWKWARD[:4]
    FIGURES[figure](make, names, ax)
    svg = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    assert set(names) <= {element.text for element in ElementTree.fromstring(svg.getvalue()).iter()}


def test_shortened_names_keep_what_tells_them_apart(make, read, ax):
    kinds = ["goods", "services A", "services B"]
    names = [f"{'long ' * 40}{kind}{' name' * 40}" for kind in kinds]
    labels = read.legend(dx.plot.risk_drivers(make.risk(names), ax=ax))[1:]
    assert all(label.startswith(f"…{kind}") for kind, label in zip(kinds, labels, strict=True))


def test_title_and_legend_can_be_left_out(make, read):
    full = dx.plot.density_drivers(make.density(), ax=read.axes())
    bare = dx.plot.density_drivers(make.density(), title="", legend=False, ax=read.axes())
    assert (bare.get_title("left"), bare.get_legend()) == ("", None)
    assert bare.get_position().height > full.get_position().height


def test_no_setting_or_result_is_changed(make, ax):
    result, settings = make.density(30), mpl.rcParams.copy()
    dx.plot.density_drivers(result, ax=ax)
    assert dict.items(mpl.rcParams) == dict.items(settings)
    assert result.identical(make.density(30))


def test_pyplot_is_not_imported_for_a_given_axes(make, tmp_path):
    make.density().to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
    code = (
        "import sys, xarray, densexplain as dx; from matplotlib.figure import Figure;"
        "result = xarray.load_dataset('result.nc', engine='h5netcdf');"
        "ax = dx.plot.heatmap(result, ax=Figure().add_subplot());"
        "ax.figure.savefig('figure.svg'); sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, timeout=120)
