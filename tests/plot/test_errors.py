"""Choosing what to draw, and what happens when that goes wrong."""

import numpy as np
import pandas as pd
import pytest

import densexplain as dx

plot = dx.plot

BAD_CALLS = [
    (lambda m: plot.density_drivers(m.risk()), "comes from dx.explain_risk.*dx.plot.waterfall"),
    (lambda m: plot.waterfall(m.density(change=True)), "dx.explain_change with measures.*density_drivers"),
    (lambda m: plot.risk_history(m.backtest()), "dx.plot.fan_chart"),
    (lambda m: plot.pit(m.risk()), "draws a result of dx.backtest"),
    (lambda m: plot.heatmap(m.density()[["forecast"]]), "holds 'forecast'"),
    (
        lambda m: plot.risk_history(
            m.risk().rename(forecast="value", baseline="change").expand_dims(scenario=["a"])
        ),
        "dx.plot.scenarios",
    ),
    (lambda m: plot.density_drivers(m.density(rows=2)), "2 rows. Choose one with row=: '2021Q4', '2022Q1'"),
    (lambda m: plot.heatmap(m.density(rows=2), row="2030Q1"), "no row '2030Q1'. It has '2021Q4'"),
    (lambda m: plot.heatmap(m.density(rows=2), row=-1), r"no row -1.*isel\(row=-1\)"),
    (lambda m: plot.heatmap(m.density(rows=8), row="2021"), "matches 4 rows"),
    (lambda m: plot.waterfall(m.risk(rows=pd.Index(["a", "a"])), row="a"), r"matches 2 rows.*isel\(row=0\)"),
    (lambda m: plot.risk_drivers(m.risk(measures=["a", "b"])), "measure=: 'a', 'b'"),
    (lambda m: plot.risk_history(m.risk(measures=["a", "b"])), "measure=: 'a', 'b'"),
    (lambda m: plot.risk_history({}), "nothing to draw"),
    (lambda m: plot.risk_drivers(m.risk().isel(row=[])), "has no row"),
    (lambda m: plot.waterfall(m.risk() * np.nan), "nothing to draw"),
    (lambda m: plot.pit(m.backtest(models=["ar", "qr"])), "model=: 'ar', 'qr'"),
    (lambda m: plot.fan_chart(m.backtest(horizons=[1, 4])), "horizon=: '1', '4'"),
    (lambda m: plot.fan_chart(m.backtest(), horizon=1, origin="2020Q1"), "not both"),
    (lambda m: plot.fan_chart(m.backtest(), levels=[0.1, 0.9]), "0.05, 0.25, 0.5"),
    (lambda m: plot.fan_chart(m.backtest() * np.nan), "every fit failed"),
    (lambda m: plot.pit(m.backtest() * np.nan), "no forecast has both"),
    (lambda m: plot.pit(m.backtest() * 100), "PITs are probabilities"),
    (lambda m: plot.pit(m.backtest(), n_bins=[0, 1]), "n_bins must be a whole number"),
    (lambda m: plot.density_drivers(m.density().isel(bin=slice(1, -1))), "would hide probability"),
    (lambda m: plot.density_drivers(m.density().isel(bin=[0, 2, -1])), "all the bins"),
    (lambda m: plot.waterfall(m.risk().isel(driver=[0, 1])), "use max_drivers="),
    (lambda m: plot.waterfall(m.risk(), max_drivers=1), "from 2 up"),
    (lambda m: plot.waterfall(m.risk(), colors={"oil": "red"}), "but the drivers are 'driver 0'"),
    (lambda m: plot.waterfall(m.risk(), colors={"driver 0": "reddish"}), "must be a matplotlib colour"),
    (lambda m: plot.density_drivers(m.density(), target_band=(3, 1)), "Swap them"),
    (lambda m: plot.density_drivers(m.density(), target_band="inflation"), "one number, or two"),
    (lambda m: plot.density_drivers(m.density(), outcome=pd.Series([1.0, 2.0])), "got 2 values"),
    (lambda m: plot.risk_history(m.risk(), outcome=pd.Series([1.0])), "labelled like the rows"),
    (lambda m: plot.risk_history({"a": m.risk(), "b": m.risk(rows=pd.Index([0]))}), "cannot share an axis"),
]
BAD_TYPES = [
    (lambda m: plot.waterfall(m.risk()["contribution"]), "not a DataArray"),
    (lambda m: plot.waterfall(m.risk(), ax=np.empty(2, dtype=object)), "one matplotlib Axes"),
    (lambda m: plot.waterfall(m.risk(), colors=["red"]), "maps drivers to colours"),
    (lambda m: plot.risk_history(m.risk(), outcome=2.0), "indexed by origin"),
    (lambda m: plot.driver_colors([m.risk()]), r"driver_colors\(first, second\)"),
]


@pytest.mark.parametrize(
    ("error", "call", "message"),
    [(ValueError, *case) for case in BAD_CALLS] + [(TypeError, *case) for case in BAD_TYPES],
)
def test_bad_input_is_explained_and_leaves_no_figure_behind(make, error, call, message):
    import matplotlib.pyplot as plt

    before = plt.get_fignums()
    with pytest.raises(error, match=message):
        call(make)
    assert plt.get_fignums() == before


@pytest.mark.parametrize(
    "row", ["2021Q4", "2021q4", pd.Period("2021Q4"), pd.Timestamp("2021-10-01"), "coordinate"]
)
def test_a_row_is_found_however_it_is_written(make, read, ax, row):
    result = make.risk(rows=3)
    plot.waterfall(result, row=result["row"][1] if row == "coordinate" else row, ax=ax)
    assert read.artist(ax, "Forecast").get_xdata()[0] == result["forecast"][1, 0]
    assert "made in 2021Q4 for 2022Q4" in read.words(ax)


def test_results_may_be_sliced_transposed_or_rounded_first(make, read, ax):
    result = make.risk(rows=3, measures=["a", "b"])
    plot.waterfall(result.isel(row=-1).transpose().sel(measure="b").round(4), ax=ax)
    assert read.artist(ax, "Forecast").get_xdata()[0] == result["forecast"][-1, 1].round(4)
    assert "made in 2022Q1 for 2023Q1" in read.words(ax)
