"""Bad settings and data, dates, and labels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import densexplain as dx
from densexplain_benchmarks import ar, sv_ar


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ar", {"method": "gibbs"}, "method must be"),
        ("ar", {"draws": 1.5}, "draws must be a whole number"),
        ("ar", {"thin": 0}, "thin must be"),
        ("ar", {"tolerance": np.nan}, "tolerance must be"),
        ("ar", {"seed": -1}, "seed must be"),
        ("sv-ar", {"discount": 1}, "between 0.5 and 1"),
        ("tvpsv-ar", {"discount": 0.2}, "between 0.5 and 1"),
        ("t-ar", {"df": 0}, "df must be"),
        ("qr", {"levels": [5, 95]}, "between 0 and 1"),
        ("qr", {"levels": [0.5, 0.5]}, "duplicates"),
        ("qr", {"prior": None}, "prior must be"),
        ("skew-t", {"levels": [0.1, 0.5, 0.9]}, "at least 4"),
        ("skew-t", {"df_range": (30, 4)}, "df_range must be"),
    ],
)
def test_bad_settings_are_named(name, settings, message):
    with pytest.raises(ValueError, match=message):
        dx.model(name, **settings)


def test_bad_data_are_named(data):
    X, y = data
    with pytest.raises(ValueError, match="y is constant"):
        dx.model("ar").fit(X, 0 * y + 0.1)
    with pytest.raises(ValueError, match="4 training rows"):
        dx.model("ar").fit(X[:4], y[:4])
    with pytest.raises(ValueError, match="horizon must be"):
        dx.model("ar").fit(X, y, horizon=0)
    with pytest.raises(ValueError, match='prior="horseshoe"'):
        dx.model("skew-t", prior="flat").fit(X[:7], y[:7])


@pytest.mark.parametrize("name", ["ar", "tvp-ar", "qr"])
def test_stopping_early_is_reported(name, data):
    with pytest.warns(dx.toolkit.ConvergenceWarning, match="Raise max_iterations"):
        fitted = dx.model(name, max_iterations=3).fit(*data)
    assert fitted.converged is False
    assert "did not converge" in fitted.summary()


def test_chains_that_disagree_are_reported(data):
    X, y = data
    twins = pd.DataFrame({k: X["a"] + 1e-3 * np.cos(k * np.arange(len(X))) for k in range(1, 7)})
    with pytest.warns(dx.toolkit.ConvergenceWarning, match="R-hat"):
        assert not dx.model("ar", method="mcmc", draws=8, burn_in=0, thin=1).fit(twins, y).converged


def test_time_varying_models_follow_the_dates(data):
    X, y = data
    forwards, backwards = (dx.model("sv-ar").fit(X[::way], y[::way]) for way in (1, -1))
    assert backwards.at(X.index[5]).law.variance == pytest.approx(forwards.at(X.index[5]).law.variance)
    gap = X.index[10]
    with pytest.warns(dx.toolkit.DataWarning, match="skip from 1972Q2 to 1972Q4"):
        fitted = dx.model("sv-ar").fit(X.drop(gap), y.drop(gap))
    assert fitted.at(gap).law.variance == fitted.at(gap - 1).law.variance != fitted.at(gap + 1).law.variance


QUARTERS = pd.period_range("1970Q1", periods=81, freq="Q")


@pytest.mark.parametrize(
    ("index", "spellings", "later", "unknown"),
    [
        (QUARTERS, ["1971Q1", pd.Timestamp("1971-01-01"), np.datetime64("1971-01-01")], "1999Q1", "1969Q4"),
        (QUARTERS.to_timestamp(how="end").normalize(), ["1971Q1", QUARTERS[4]], "1999Q1", "1971"),
        (QUARTERS.to_timestamp().tz_localize("Europe/Oslo"), ["1971-01-01"], "1999-01-01", "soon"),
        (pd.RangeIndex(100, 181), [104], 181, 4),
        (pd.Index([f"row {k}" for k in range(81)]), [], None, "z"),
    ],
)
def test_origins_survive_saving_and_any_spelling(data, quantiles, index, spellings, later, unknown):
    X, y = (part.set_axis(index) for part in data)
    state = dx.model("sv-ar").fit(X, y).to_dataset()
    fitted = sv_ar.densexplain_load("sv-ar", state)
    expected = quantiles(dx.model("sv-ar").fit(*data).at(QUARTERS[4]), X)
    assert not np.allclose(expected, quantiles(fitted.at(index[5]), X))
    for origin in [index[4], *spellings]:
        assert_array_equal(quantiles(fitted.at(origin), X), expected)
    if later is not None:
        assert_array_equal(quantiles(fitted.at(later), X), quantiles(fitted, X))
    with pytest.raises(ValueError, match="The rows run from"):
        fitted.at(unknown)


@pytest.mark.parametrize("columns", [[2, 0, 1], [("a", 1), ("a", 2), ("b", 1)], ["π", 1.5, QUARTERS[0]]])
def test_column_labels_survive_saving(data, quantiles, columns, tmp_path):
    X = data[0].set_axis(columns, axis="columns")
    fitted = dx.model("ar").fit(X, data[1])
    dx.save(fitted, tmp_path / "fit.nc")
    assert_array_equal(quantiles(dx.load(tmp_path / "fit.nc"), X.iloc[:, ::-1]), quantiles(fitted, X))


def test_loading_declines_other_kinds_and_refuses_newer_formats(data):
    state = dx.model("ar").fit(*data).to_dataset()
    assert ar.densexplain_load("lsbp", state) is None
    with pytest.raises(ValueError, match="Upgrade"):
        ar.densexplain_load("ar", state.assign_attrs(state_version=99))
