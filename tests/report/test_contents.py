"""What a report holds, before it is written."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx
from densexplain.report.document import Table


def test_nothing_after_the_origin_changes_a_number(compose, economy):
    rewritten = economy.copy()
    rewritten.loc["2016Q1":] += 100
    cut, whole = (compose(data, origin="2015Q4", horizons=[1, 4]) for data in (economy[:"2015Q4"], rewritten))
    assert len(cut.results) == 12
    for name, result in cut.results.items():
        xr.testing.assert_identical(result, whole.results[name])


def test_an_earlier_origin_has_its_own_fit_and_its_outcome(compose, prose, economy):
    question = {"target_band": 2}  # the median that stands in for a target belongs to the report's origin
    both = compose(earlier_origins=["2015Q4"], question=question)
    alone = compose(origin="2015Q4", question=question)
    xr.testing.assert_identical(both.results["risk-2015Q4-h1"], alone.results["risk-2015Q4-h1"])
    (written,) = re.findall(r"The outcome was (\d+\.\d+)\.", prose(both, "density"))
    assert float(written) == round(economy.loc["2016Q1", "output"], len(written.partition(".")[2]))


def test_the_change_leads_from_the_last_report_to_this_one(compose):
    now, before = compose(question={"target_band": 2}), compose(origin="2019Q3", question={"target_band": 2})
    change = now.tables["risk-change"]
    np.testing.assert_allclose(change["baseline"], before.tables["risk"]["forecast"])
    np.testing.assert_allclose(change["forecast"], now.tables["risk"]["forecast"])
    assert "re-estimation" in set(now.tables["risk-change-drivers"]["driver"])


def test_the_history_ends_in_the_forecast(compose):
    tables = compose(history=5).tables
    assert list(tables["history"]["origin"]) == ["2018Q4", "2019Q1", "2019Q2", "2019Q3", "2019Q4"]
    latest = tables["history-drivers"].query("origin == '2019Q4'")
    balance = tables["risk-drivers"].query("measure == 'balance of risk'")
    np.testing.assert_allclose(latest["contribution"], balance["contribution"])


@pytest.mark.parametrize("family", ["risk", "density", "risk-change", "density-change", "history"])
def test_the_tidy_tables_add_up(compose, family):
    tables = compose(horizons=[1, 3]).tables
    keys = ["horizon", "origin", "target_period", "bin" if "density" in family else "measure"]
    totals = tables[family].set_index(keys)
    sums = tables[f"{family}-drivers"].groupby(keys)["contribution"].sum().loc[totals.index]
    np.testing.assert_allclose(totals["baseline"] + sums, totals["forecast"], atol=1e-12)
    assert {(1, "2019Q4", "2020Q1"), (3, "2019Q4", "2020Q3")} <= {key[:3] for key in totals.index}


def test_the_data_table_repeats_the_report(compose, economy):
    first = compose(lags=3)
    table = first.tables["data"]
    again = compose(table.drop(columns="period").set_axis(pd.PeriodIndex(table["period"], freq="Q")), lags=3)
    pd.testing.assert_frame_equal(first.tables["risk-drivers"], again.tables["risk-drivers"])


@pytest.mark.parametrize(
    ("groups", "drivers"),
    [
        (None, {"past output", "demand", "rates"}),
        ({"outside": ["Demand", "rates"]}, {"past output", "outside"}),
        ({"real": ["output", "demand"]}, {"real", "rates"}),
    ],
)
def test_groups_name_columns_of_the_data(compose, groups, drivers):
    assert set(compose(lags=2, question={"groups": groups}).tables["risk-drivers"]["driver"]) == drivers


def test_many_drivers_are_folded_on_the_page_and_whole_in_the_tables(compose, economy):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 17)), economy.index).add_prefix("x")
    document = compose(economy.join(noise), history=1, question={"budget": 5000})
    table = next(block for block in document.sections[1].blocks if isinstance(block, Table))
    assert (table.rows[1][0], table.rows[-2][0]) == ("demand", "9 other drivers")
    means = [float(row[1].replace("−", "-")) for row in table.rows]
    assert sum(means[:-1]) == pytest.approx(means[-1], abs=0.02)
    assert "Contributions are sampled" in table.caption
    assert document.tables["risk-drivers"]["driver"].nunique() == 20


def test_a_gap_before_the_origin_is_reported_even_with_warnings_off(compose, prose, economy):
    data = economy.copy()
    data.loc["2019Q3", "rates"] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        document = compose(data)
    assert "There is no forecast from 2019Q3 to compare with" in prose(document, "change")
    assert "2019Q3" in prose(document, "record")
    assert "on the data" in prose(document, "summary")


def test_a_ragged_edge_warns_the_caller_too(compose, prose, economy):
    data = economy.copy()
    data.loc["2019Q4", "rates"] = np.nan
    with pytest.warns(dx.toolkit.DataWarning, match="Ragged edge"):
        assert "made with data up to 2019Q3" in prose(compose(data), "summary")


@pytest.mark.parametrize("converges", [True, False])
def test_a_fit_that_did_not_converge_is_on_the_first_page(compose, prose, least_squares, converges):
    document = compose(models={"ols": least_squares(converges)})
    assert ("did not converge" in prose(document, "summary")) is not converges
    assert ("All converged" in prose(document, "trust")) is converges
    assert "No backtest was asked for" in prose(document, "trust")


class Overconfident:
    def fit(self, X, y, *, horizon=1):
        return lambda X: dx.NormalMixture(1, np.full((len(X), 1), y.mean()), 0.2)


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")
def test_a_bad_backtest_is_on_the_first_page_and_a_good_one_is_not(compose, prose, least_squares):
    models = {"ols": least_squares(), "sure": Overconfident()}
    good, bad = (compose(models=dict(order), backtest=True) for order in (models, reversed(models.items())))
    assert "backtest" not in prose(good, "summary")
    assert "not well calibrated 1 quarter ahead" in prose(bad, "summary")
    assert "significantly less accurate than ols" in prose(bad, "summary")
    crps = good.results["trust-backtest"]["crps"].mean(["horizon", "origin"]).to_series().set_axis(models)
    assert f"{1 - crps['ols'] / crps['sure']:.0%} better than that of sure, a significant" in prose(
        good, "trust"
    )
    assert f"{crps['sure'] / crps['ols'] - 1:.0%} worse than that of ols" in prose(bad, "trust")


@pytest.mark.parametrize(
    ("index", "origin", "heading"),
    [
        (pd.date_range("2015-01-31", periods=60, freq="ME"), "2019-12", "2020-01, 1 month ahead"),
        (pd.period_range("2020-01-06", periods=60, freq="W"), "2021-02-28", "1 week ahead"),
        (pd.RangeIndex(60), "59", "60, 1 period ahead"),
    ],
)
def test_other_calendars(compose, prose, economy, index, origin, heading):
    document = compose(economy.set_axis(index))
    assert heading in prose(document, "density")
    assert f"risk-{origin}-h1" in document.results


class NeverFitted:
    def fit(self, X, y, *, horizon=1):
        raise AssertionError("a mistake should be found before the first fit")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"origin": "2030Q1"}, "origin='2030Q1' is out of range"),
        ({"origin": "2015"}, "spans several periods"),
        ({"earlier_origins": "2019Q4"}, "must come before the origin"),
        ({"earlier_origins": "soon"}, "earlier_origins='soon' is not a period"),
        ({"backtest": "1990Q1"}, "backtest='1990Q1' is out of range"),
        ({"benchmarks": "ar"}, "backtest=True"),
        ({"target_band": (3, 1)}, "the lower first"),
        ({"target_band": "2"}, "one number"),
        ({"weight": 2}, "from 0 to 1"),
        ({"band": 86}, "0.86, not 86"),
        ({"bins": [2, 1]}, "must increase"),
        ({"history": 0}, "history=0"),
        ({"method": "fast"}, "method='fast' is not valid. Choose from 'auto'"),
        ({"groups": {"a": ["demand"], "b": ["demand"]}}, "overlap"),
        ({"groups": {"a": ["demnad"]}}, "Did you mean 'demand'"),
        ({"measures": dx.risk.Mean()}, "has 'mean' already"),
    ],
)
def test_mistakes_are_found_early_and_write_nothing(economy, tmp_path, mistake, message):
    with pytest.raises(ValueError, match=message):
        dx.write_report(economy, target="output", model=NeverFitted(), out=tmp_path / "out", **mistake)
    assert not (tmp_path / "out").exists()


def test_many_drivers_gains_are_sampled_to_well_within_their_standard_errors(compose, prose, economy):
    noise = np.random.default_rng(1).normal(size=(len(economy), 5))
    wide = economy.join(pd.DataFrame(noise, economy.index).add_prefix("noise"))
    sampled, exact = (compose(wide, backtest="2017Q1", method=method) for method in ("auto", "exact"))
    assert "gains are sampled" in prose(sampled, "trust")
    assert "gains are sampled" not in prose(exact, "trust")
    found, expected = (each.tables["trust-drivers"] for each in (sampled, exact))
    assert ((found["gain"] - expected["gain"]).abs() < expected["standard_error"]).all()
