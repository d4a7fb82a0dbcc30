import numpy as np
import pandas as pd
import pytest
from scipy import signal

import densexplain as dx

QUARTERS = pd.period_range("1990Q1", periods=60, freq="Q")


def overlapping(rng, index):
    x = signal.lfilter([1], [1, -0.95], rng.normal(size=len(index)))
    noise = np.convolve(rng.normal(size=len(index) + 5), np.ones(6), "valid")
    return pd.DataFrame({"x": x, "y": 0.5 * x + noise}, index)


def panel(index=QUARTERS):
    rng = np.random.default_rng(0)
    return pd.concat({country: overlapping(rng, index) for country in "ABC"})


def crepes_model():
    from crepes import WrapRegressor
    from sklearn.linear_model import LinearRegression

    return dx.as_model(WrapRegressor(LinearRegression()))


def forecast(name, table):
    model = crepes_model() if name == "crepes" else dx.model(name)
    fitted = model.fit(table[["x"]], table["y"], horizon=6)
    return dx.as_density(fitted.predict_density(pd.DataFrame({"x": [-8.0, 3.0]}))).quantile([0.1, 0.5, 0.9])


@pytest.mark.parametrize("name", ["lsbp", "ar", "t-ar", "qr", "skew-t", "crepes", "tvp-ar", "sv-ar"])
def test_the_order_of_labelled_rows_makes_no_difference(name):
    tables = [panel().loc["A"]] if name in ("tvp-ar", "sv-ar") else [panel().loc["A"], panel()]
    for table in tables:
        shuffled = table.sample(frac=1, random_state=0)
        np.testing.assert_allclose(forecast(name, shuffled), forecast(name, table), rtol=1e-8)


@pytest.mark.parametrize(
    "times",
    [
        QUARTERS,
        QUARTERS.to_timestamp(),
        QUARTERS.astype(str),
        QUARTERS.to_timestamp().date,
        range(1960, 2020),
    ],
    ids=["periods", "timestamps", "text", "dates", "years"],
)
@pytest.mark.parametrize("time_first", [False, True])
def test_pairs_are_one_units_rows_so_many_periods_apart(times, time_first):
    table = panel(pd.Index(times)).assign(step=np.tile(np.arange(60), 3), unit=np.repeat([0, 1, 2], 60))
    table = table[(table["unit"] == 0) | (table["step"] % 7 > 0)].sample(frac=1, random_state=1)
    table = table.swaplevel() if time_first else table
    rows = list(zip(table["unit"], table["step"], strict=True))
    expected = {(i, j) for i, a in enumerate(rows) for j, b in enumerate(rows) if a == (b[0], b[1] + 3)}
    assert set(zip(*dx.toolkit.RowTimes(table.index).pairs(3), strict=True)) == expected


def test_labels_that_leave_the_time_open_keep_the_rows_order():
    for labels in ([2, 0, 1], ["01/12/2020", "01/01/2021", "13/01/2021"], ["c", "a", "b"]):
        assert dx.toolkit.RowTimes(pd.Index(labels)).order.tolist() == [0, 1, 2]
    assert dx.toolkit.RowTimes(pd.Index([2002, 2000, 2001], name="year")).order.tolist() == [1, 2, 0]


def test_a_panel_without_its_units_is_warned_of_and_refused_by_a_time_varying_model():
    with pytest.warns(dx.toolkit.DataWarning, match="Index a panel by both unit and period"):
        without_units = forecast("ar", panel().droplevel(0))
    np.testing.assert_allclose(without_units, forecast("ar", panel()))
    with pytest.raises(ValueError, match="fit each unit of a panel by itself"):
        forecast("tvp-ar", panel())
