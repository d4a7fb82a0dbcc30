"""What a briefing says against itself, and that it stays quiet on ordinary data."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.report.document import Table
from densexplain.toolkit import DataWarning


def cautions(document):
    return [block.text for block in document.sections[0].blocks if getattr(block, "kind", "") == "warning"]


def first_table(document, anchor):
    (section,) = (each for each in document.sections if each.anchor == anchor)
    return next(block for block in section.blocks if isinstance(block, Table))


def test_ordinary_data_get_no_caution(compose):
    with warnings.catch_warnings(action="error"):
        assert cautions(compose(target_band=2, horizons=[1, 4])) == []


def test_extreme_periods_are_named_with_the_measure_that_excluding_them_gives(compose, economy):
    data = economy.copy()
    data.loc["2012Q2":"2012Q3", "output"] = [-40, 35]
    with pytest.warns(DataWarning, match=r"2012Q2 to 2012Q3.*exclude=\['2012Q2:2012Q3'\]"):
        kept = compose(data, target_band=2)
    left_out = compose(data, target_band=2, exclude=["2012Q2:2012Q3"])
    downside = [
        each.tables["risk"].set_index("measure")["forecast"]["downside risk"] for each in (left_out, kept)
    ]
    written = re.search(r"downside risk is (\S+) and not (\S+);", cautions(kept)[0]).groups()
    assert [float(text.replace("−", "-")) for text in written] == pytest.approx(downside, abs=0.06)
    assert cautions(left_out) == []


def test_risks_that_are_all_but_zero_neither_tilt_nor_hang_on_an_extreme_period(compose, prose, economy):
    data = economy.copy()
    data.loc["2012Q2", "output"] = -15
    with warnings.catch_warnings(action="ignore"):
        document = compose(data, target_band=(-40, 30))
    text = " ".join([prose(document, "summary"), prose(document, "risks"), *cautions(document)])
    assert "balance of risk is negligible" in text
    assert not re.search(r"tilts|risk is \S+ and not", text)


def test_a_row_far_outside_is_the_first_thing_said(compose, economy):
    data = economy.copy()
    data.loc["2019Q4", "rates"] = 12
    with pytest.warns(DataWarning, match="far outside"):
        first = compose(data, horizons=[1, 2]).sections[0].blocks[0]
    assert first.kind == "warning"
    assert "rates is 12" in first.text
    assert "demand" not in first.text


def test_a_price_index_against_a_target_of_two(compose, economy):
    index = economy.assign(output=100 * np.exp((2 + economy["output"] / 2).cumsum() / 400))
    with pytest.warns(DataWarning, match="transform={'output': 'annualised'}"):
        assert "far outside all that output has ever been" in cautions(compose(index, target_band=2))[0]
    assert cautions(compose(index, target_band=2, transform={"output": "annualised"})) == []


@pytest.mark.parametrize("freq", ["Q", "M"])
def test_a_seasonal_target(compose, economy, freq):
    data = economy.set_axis(pd.period_range("2005-01", periods=60, freq=freq))
    data["output"] += 8 * (data.index.quarter == 2)
    with pytest.warns(DataWarning, match="strongly seasonal.*seasonal=True"):
        assert len(cautions(compose(data))) == 1
    assert cautions(compose(data, seasonal=True)) == []


def test_a_sign_that_rests_on_the_older_background_is_marked(compose, prose, economy):
    rng = np.random.default_rng(1)
    demand = np.r_[np.full(29, 6.0), np.zeros(30), 1.5] + 0.3 * rng.normal(size=60)
    data = economy.assign(
        demand=demand, output=np.r_[0, (2 * demand - economy["rates"])[:-1]] + rng.normal(size=60)
    )
    whole, recent = compose(data), compose(data, background="2012Q2:")
    effect = recent.tables["risk-drivers"].set_index(["measure", "driver"])["contribution"]["mean", "demand"]
    assert re.search(r"down by demand \(−", prose(whole, "summary"))
    turned = re.search(
        r"Against 2012Q2 to 2019Q3 alone, the sign turns for demand \((\S+)\)", prose(whole, "summary")
    )
    assert float(turned[1]) == pytest.approx(effect, abs=0.005)
    marked = {row[0] for row in first_table(whole, "density").rows if "†" in row[1]}
    assert "demand" in marked
    assert "rates" not in marked
    assert "average forecast of 2012Q2 to 2019Q3" in prose(recent, "summary")


def test_a_sign_that_rests_on_independence_is_marked(compose, prose, economy):
    rng = np.random.default_rng(2)
    demand = np.r_[rng.normal(size=59), 2]
    rates = demand + np.r_[0.3 * rng.normal(size=59), 0]
    data = economy.assign(
        demand=demand, rates=rates, output=np.r_[0, (3 * demand - rates)[:-1]] + 0.3 * rng.normal(size=60)
    )
    assert "share their credit, the sign turns for rates (+" in prose(compose(data), "summary")
    assert "taken as independent, the sign turns for rates (−" in prose(
        compose(data, dependence="copula"), "summary"
    )


class Unsure:
    """The slope of demand is sure, and that of rates is larger but of either sign."""

    def __init__(self, slope=2.0):
        self.slope = slope

    def fit(self, X, y, *, horizon=1):
        return self

    def predict_density(self, X):
        return dx.NormalMixture(1, (X["demand"] + self.slope * X["rates"]).to_numpy()[:, None], 1)

    def posterior_draws(self):
        return [Unsure(slope) for slope in np.linspace(-2, 6, 21)]


def test_only_what_its_band_supports_is_stated(compose, prose):
    document = compose(models={"unsure": Unsure()})
    assert re.search(
        r"The mean is [^.]*\.\d+ higher [^.]*\. It is pushed up by demand \(\S+\)\. The effect of rates "
        r"\(\S+\) is uncertain",
        prose(document, "density"),
    )
    assert re.search(
        r"up by demand \(\S+\)\. The largest effect, of rates \(\S+\), is uncertain",
        prose(document, "summary"),
    )
    cells = {row[0]: row[1] for row in first_table(document, "density").rows}
    assert (cells["rates"][0], cells["demand"][0]) == ("(", "+")
    assert "no bands" not in prose(document, "summary") + prose(document, "record")
    assert "have no bands" in prose(compose(), "summary")


def test_the_headline_is_in_words_and_the_balance_has_a_scale(compose, prose, economy, least_squares):
    document = compose(headline="Probability:lower=3", target_band=2, unit="% a year")
    design = dx.lagged_design(economy, target="output", lags=1)
    density = least_squares().fit(design.X_train, design.y_train).predict_density(design.X)
    assert f"The chance of output above 3% is {density.sf([[3]])[-1, 0]:.0%} for 2020Q1." in prose(
        document, "summary"
    )
    balances = dx.risk.BalanceOfRisk(lower=2, upper=2, alpha=2, beta=2)(density)
    assert f"higher than the model's balance in {(balances < balances[-1]).sum()} of the 59" in prose(
        document, "risks"
    )
    assert first_table(document, "density").header[1:] == [
        "Mean",
        "Chance above 2%",
        "Chance above 3%",
        "Balance of risk",
    ]
    assert "Chance below 1" in first_table(compose(target_band=(1, 3)), "density").header


def test_the_page_says_what_is_forecast_and_what_was_rebuilt(compose, prose, economy):
    document = compose(transform={"output": "diff"}, cumulate="mean", horizons=[4])
    text = prose(document, "summary")
    assert "forecast of the change in output" in text
    assert "for 2020Q1 to 2020Q4 (average)" in text
    assert "measured as the change from the period before, averaged over" in prose(document, "record")
    assert "rebuilt from today's revised data" in text
    assert "rebuilt" not in prose(compose(lambda origin: economy, origin="2019Q4"), "summary")


def test_eight_horizons_open_with_a_fan_and_stay_short(compose):
    document = compose(horizons=range(1, 9))
    assert [block.name for block in document.figures[:2]] == ["outlook", "outlook-drivers"]
    assert len(document.figures) <= 11  # one is for a largest revision at a middle horizon
    assert set(document.tables["history"]["horizon"]) == set(range(1, 9))


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")
def test_old_values_are_dated(compose, prose, economy):
    data = economy.copy()
    data.loc["2019Q3":, "rates"] = np.nan
    document = compose(data, ragged="shift")
    assert "made with data up to 2019Q4" in prose(document, "summary")
    assert "The latest values are: rates, 2019Q2." in prose(document, "summary")
    assert document.tables["ages"].set_index("driver")["age"].to_dict() == {
        "past output": 0,
        "demand": 0,
        "rates": 2,
    }


def test_a_backtest_says_which_drivers_have_helped(compose, prose):
    text = prose(compose(backtest="2009Q1"), "trust")
    assert re.search(r"have helped: demand", text)
    assert re.search(r"cannot tell for [^.]*past output", text)
