import numpy as np
import pandas as pd
import pytest

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")


def error_of(model, table, target, origin):
    """By hand, of the forecast for the quarter after `origin`."""
    design = dx.lagged_design(table.loc[:origin], target=target, horizon=1, lags=4)
    density = dx.model(model).fit(design.X_train, design.y_train).predict_density(design.X[-1:])
    return abs(dx.risk.Mean()(density).item() - table.loc[pd.Period(origin) + 1, target])


def test_the_accuracy_benchmark_scores_the_growth_of_gdp(example, raw_data):
    names = example("benchmarks/accuracy.py")
    table = names["main"]([str(raw_data), "--quick", "--other-series", "--models", "ar"])
    transforms = {"GDPC1": "annualised"} | names["OTHER_PREDICTORS"]
    data = dx.transform(dx.read_table(raw_data / "fred_qd_2026-02.csv")[list(transforms)], transforms)
    expected = error_of("ar", data.loc["1973Q1":], "GDPC1", "2022Q3")
    assert table.loc["GDPC1", "RMSE"].item() == pytest.approx(expected)


def test_a_countrys_predictors_are_kept_from_the_benchmark(example, tmp_path):
    rng = np.random.default_rng(0)
    dates = pd.period_range("1990Q1", "2019Q4", freq="Q", name="date")
    table = pd.DataFrame(rng.normal(size=(len(dates), 2)), dates, ["inflation", "gdp_growth"])
    table["inflation"] = table["gdp_growth"].shift(fill_value=0) + 0.01 * table["inflation"]
    table.to_csv(tmp_path / "country.csv")
    found = example("benchmarks/accuracy.py")["main"](
        [str(tmp_path), "--countries", "--quick", "--models", "ar"]
    )
    assert found.loc[("ar", "inflation", 1), "CRPS over ar's"] < 0.2


def test_the_band_experiment_simulates_its_own_law(example, monkeypatch):
    names = example("benchmarks/bands.py")
    monkeypatch.setitem(names["simulate"].__globals__, "ROWS", 1000)
    X, y = names["simulate"](names["variance"], 4, np.random.default_rng(0))
    errors = (y - 0.6 * X["a"]) / np.exp(0.45 * X["b"])
    assert errors.std() == pytest.approx(1, abs=0.1)
    assert [errors.autocorr(lag) for lag in (1, 2, 4)] == pytest.approx([0.75, 0.5, 0], abs=0.1)


def test_the_band_experiments_verdicts(example):
    true, value = np.array([2.0, -1, 0, 0]), np.array([1.5, -0.2, 1.6, 0.1])
    assert example("benchmarks/bands.py")["verdicts"](true, value, value - 0.6, value + 0.6) == {
        "cover": 0.5,
        "top claimed": True,
        "noise claimed": 0.5,
        "any noise claimed": True,
        "noise on top": True,
    }


def test_switching_a_part_off_changes_the_forecast_and_is_undone(example):
    names = example("benchmarks/lsbp_parts.py")
    design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=4, lags=4)

    def forecast(model):
        return (
            model.fit(design.X_train, design.y_train, horizon=4).predict_density(design.X[-1:]).std().item()
        )

    default = forecast(dx.model("lsbp"))
    assert [name for name, model in names["PARTS"].items() if forecast(model) == default] == []
    assert forecast(names["Without"]()) == default


def test_the_parts_benchmark_fits_on_what_was_known(example):
    table = dx.datasets.us_inflation()
    found = example("benchmarks/lsbp_parts.py")["mean_scores"](
        dx.model("ar"), table, "inflation", 4, quick=True
    )
    then, whole = (dx.lagged_design(t, target="inflation", horizon=4) for t in (table[:"2000Q1"], table))
    fit = dx.model("ar").fit(then.X_train, then.y_train, horizon=4)
    density = fit.predict_density(whole.X["2000":"2001"])
    assert found[0] == pytest.approx(
        dx.evaluate.crps(density, table["inflation"]["2001":"2002"].to_numpy()).mean()
    )
