"""The view, the years and the events, against the closed forms of a Gaussian VAR, and its paths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import densexplain as dx

ORIGIN = "2019Q2"
EVENTS = {"hot": "cpi > 3 in 2020Q2", "both": "cpi > 2.5 and oil < 0 in 2020"}


@pytest.fixture(scope="module")
def document(brief):
    return brief(events=EVENTS, earlier_origins=["2017Q3"])


@pytest.fixture(scope="module")
def simulated(world, true_paths):
    """The model's futures of each series' level, after its past."""
    draws = true_paths(6).predict_paths(world.rates.loc[[ORIGIN]].add_suffix("_lag0")).reshape(-1, 12)
    found = {}
    for place, name in enumerate(["cpi", "oil"]):
        past = world.levels[name]["2018Q1":ORIGIN].to_numpy()
        levels = np.vstack(
            [np.tile(past[:, None], len(draws)), past[-1] * np.exp(draws[:, place::2].T.cumsum(0) / 400)]
        )
        found[name] = levels.reshape(3, 4, -1)  # 2018 to 2020, by quarter
    return found


def growth(levels):
    return 100 * (levels[1:] / levels[:-1] - 1)


@pytest.mark.parametrize("horizon", [1, 3, 6])
def test_the_fan_and_the_risks_are_year_on_year(document, world, horizon):
    law = world.year_on_year(ORIGIN, horizon)
    risk = (
        document.tables["risk"].query(f"origin == '{ORIGIN}' and horizon == {horizon}").set_index("measure")
    )
    assert risk.loc["mean", "forecast"] == pytest.approx(law.mean(), abs=0.005)
    assert risk.loc["chance above", "forecast"] == pytest.approx(law.sf(2.5), abs=0.01)
    fan = document.results[f"fan-{ORIGIN}-h{horizon}"]["value"].squeeze().to_series()
    assert fan["95% quantile"] == pytest.approx(law.ppf(0.95), abs=0.06 * law.std())
    density = document.results[f"density-{ORIGIN}-h{horizon}"].isel(row=0)
    np.testing.assert_allclose(density["forecast"].cumsum(), law.cdf(density["bin_upper"]), atol=0.012)


def test_every_explanation_adds_up(document):
    explained = [result for result in document.results.values() if "contribution" in result]
    assert len(explained) > 24
    for result in explained:
        total = result["baseline"] + result["contribution"].sum("driver")
        np.testing.assert_allclose(total, result["forecast"].transpose(*total.dims), atol=1e-10)
        if "bin" in result.dims:
            np.testing.assert_allclose(result["contribution"].sum("bin"), 0, atol=1e-10)


def test_the_drivers_of_the_mean(document, world):
    """By hand: the mean is (100 + today's) exp(each part's distance from today's value, weighted) − 100."""
    rows, two = world.rates["2014Q1":"2019Q1"], world.rates["cpi"].rolling(2).sum()
    known = (two[rows.index] - two[ORIGIN]) / 400
    cpi = (0.6 + 0.6**2) * (rows["cpi"] - world.rates["cpi"][ORIGIN]) / 400
    oil = (0.03 + 0.6 * 0.03 + 0.03 * 0.3) * (rows["oil"] - world.rates["oil"][ORIGIN]) / 400
    average, neither, with_cpi, with_oil, both = (
        (100 + world.year_on_year(ORIGIN, 2).mean()) * np.exp(parts).mean()
        for parts in (known + cpi + oil, cpi + oil, oil, cpi, 0 * cpi)
    )
    expected = {
        "known periods": neither - average,
        "past cpi": (with_cpi - neither + both - with_oil) / 2,
        "oil": (with_oil - neither + both - with_cpi) / 2,
    }
    result = document.results[f"risk-{ORIGIN}-h2"].sel(measure="mean").squeeze()
    assert result["contribution"].to_series().to_dict() == pytest.approx(expected, rel=1e-4)
    baseline = np.mean([world.year_on_year(origin, 2).mean() for origin in rows.index])
    assert result["baseline"] == pytest.approx(baseline, abs=0.005)
    assert not document.results[f"risk-{ORIGIN}-h4"]["contribution"].sel(driver="known periods").any()


def test_an_earlier_origin_has_its_own_past_and_its_outcome(document, world, said):
    result = document.results["risk-2017Q3-h1"].sel(measure="mean")
    assert result["forecast"].item() == pytest.approx(world.year_on_year("2017Q3", 1).mean(), abs=0.005)
    outcome = 100 * world.levels["cpi"].pct_change(4)["2017Q4"]
    assert f"The outcome was {outcome:.2f}." in said(document, "density")[0]


@pytest.mark.parametrize("series", ["cpi", "oil"])
def test_the_calendar_years(document, simulated, series):
    for table, values in (
        ("years", growth(simulated[series].mean(1))),
        ("years-q4", growth(simulated[series][:, 3])),
    ):
        found = document.tables[table].set_index(["series", "year", "measure"])["forecast"][series]
        assert list(found.index.unique("year")) == [2019, 2020]
        for year, draws in zip((2019, 2020), values, strict=True):
            assert found[year, "mean"] == pytest.approx(draws.mean(), rel=1e-9)
            assert found[year, "5% quantile"] == pytest.approx(
                np.quantile(draws, 0.05, method="inverted_cdf")
            )
            assert found[year, "chance of a fall"] == pytest.approx((draws < 0).mean())


def test_the_page_gives_the_years_as_the_table_has_them(document, said, world):
    text, (cpi, _) = said(document, "years")
    found = document.tables["years"].query("series == 'cpi'").set_index(["year", "measure"])["forecast"]
    assert f"is {found[2019, 'mean']:.1f}% for 2019 and {found[2020, 'mean']:.1f}% for 2020" in text
    low, high, above = found[2020][["5% quantile", "95% quantile", "chance above"]]
    assert cpi["2020"][1:3] == [f"{low:.1f} to {high:.1f}", f"{above:.1%}"]
    levels = world.levels["cpi"]
    assert cpi["2018, outturn"][0] == f"{100 * (levels['2018'].mean() / levels['2017'].mean() - 1):.1f}"


def test_a_base_effect_is_the_change_under_usual_growth(document, world, said):
    table = document.tables["base-effects"].set_index("period")
    assert list(table.index) == ["2019Q3", "2019Q4", "2020Q1", "2020Q2"]
    levels, rates = world.levels["cpi"][:ORIGIN].copy(), world.rates["cpi"]
    usual = rates[rates.index.quarter == 3]["2008":"2017"].mean()
    levels[pd.Period("2019Q3")] = levels.iloc[-1] * np.exp(usual / 400)
    assert table["base_effect"].iloc[0] == pytest.approx(100 * levels.pct_change(4).diff().iloc[-1])
    means = document.tables["risk"].query(f"origin == '{ORIGIN}' and measure == 'mean'")["forecast"]
    np.testing.assert_allclose((table["base_effect"] + table["new_growth"])[1:], np.diff(means[:4]))
    period = table["base_effect"].abs().idxmax()
    size = table["base_effect"][period]
    words = (
        f"{'raises' if size > 0 else 'lowers'} year-on-year cpi growth by {abs(size):.2f} points in {period}"
    )
    assert words in said(document, "years")[0]


def test_the_events(document, world, simulated, said):
    chances = document.tables["events"].set_index("event")["forecast"]
    assert chances["hot"] == pytest.approx(world.year_on_year(ORIGIN, 4).sf(3), abs=0.01)
    cpi, oil = (growth(simulated[name].mean(1))[1] for name in ("cpi", "oil"))
    assert chances["both"] == pytest.approx(((cpi > 2.5) & (oil < 0)).mean())
    text, (table,) = said(document, "events")
    assert f"The chance of “both” is {chances['both']:.0%}." in text
    assert "Here cpi and oil are each the growth of the year's average" in text
    assert table["hot"][:2] == [EVENTS["hot"], f"{chances['hot']:.1%}"]


def test_an_event_s_drivers_are_the_explainer_s_own(document, world):
    """An event four quarters ahead reads no known period, so it is an ordinary forecast."""
    X = world.rates[:ORIGIN].set_axis(["past cpi", "oil"], axis="columns")
    slopes = np.array([[0.6, 0.03], [0.0, 0.3]])
    loading = sum(np.linalg.matrix_power(slopes, power) for power in range(1, 5))[0] / 400
    law = world.year_on_year(ORIGIN, 4)

    def forecast(rows):
        moved = np.exp((rows.to_numpy() - X.iloc[-1].to_numpy()) @ loading)
        return stats.lognorm(law.args[0], loc=-100, scale=law.kwds["scale"] * moved)

    expected = dx.explain_risk(
        forecast, X[-1:], background=X["2014Q1":"2019Q1"], measures=dx.risk.Probability(lower=3)
    )
    found = document.results["events"]["contribution"].sel(measure="hot", driver=["past cpi", "oil"])
    np.testing.assert_allclose(found.squeeze(), expected["contribution"].squeeze(), atol=0.004)


def test_a_rate_in_the_file_gives_what_its_index_gives(brief, world):
    settings = {"model": "ar", "horizons": [2], "predictors": []}
    index = brief(transform={"cpi": "annualised"}, **settings)
    rate = brief(
        data=world.rates["2005Q2":ORIGIN], transform={}, transformed={"cpi": "annualised"}, **settings
    )
    for table in ("risk", "years"):
        np.testing.assert_allclose(rate.tables[table]["forecast"], index.tables[table]["forecast"], atol=1e-6)


def test_joining_a_series_leaves_the_target_s_numbers(brief):
    plain, joint = (brief(model="ar", view=None, horizons=[1, 2], joint=names) for names in ([], ["oil"]))
    assert "years" not in plain.tables
    assert set(joint.tables["years"]["series"]) == {"cpi", "oil"}
    for table in ("risk", "risk-drivers", "density", "fan"):
        pd.testing.assert_frame_equal(joint.tables[table], plain.tables[table])


def test_a_joint_series_need_not_be_named_as_a_predictor(brief):
    with pytest.warns(dx.toolkit.AccuracyWarning, match="fewer than 10 lie in the tail"):
        document = brief(horizons=[2], predictors=[], joint="oil", measures="Quantile:level=0.999")
    assert set(document.tables["years"]["series"]) == {"cpi", "oil"}


def test_a_fitted_path_forecaster_is_the_model(brief, document, true_paths):
    paths = true_paths(6)
    object.__setattr__(paths, "design_defaults", {"targets": ["cpi", "oil"], "horizon": 6, "lags": 1})
    fitted = brief(model=paths, events=EVENTS)
    for table in ("years", "events"):
        np.testing.assert_allclose(fitted.tables[table]["forecast"], document.tables[table]["forecast"])


def test_a_target_that_is_published_late_is_forecast_from_its_last_value(brief, world):
    data = world.levels[:ORIGIN].assign(cpi=world.levels["cpi"][:"2019Q1"])
    document = brief(data=data, model="ar", ragged="shift", horizons=[1, 2])
    # Unknown are 2019Q2 and 2019Q3, each with a direct forecast from the row that has 2019Q1's prices.
    rates = world.rates["2005Q2":ORIGIN]
    X = pd.DataFrame({"cpi_lag0": rates["cpi"].shift(), "oil": rates["oil"]}).dropna()
    means = []
    for ahead in (0, 1):
        y = rates["cpi"][:"2019Q1"].shift(-ahead).reindex(X.index).dropna()
        means.append(dx.risk.Mean()(dx.model("ar").fit(X.loc[y.index], y).predict_density(X[-1:]))[0])
    expected = 100 * np.expm1((rates["cpi"]["2018Q4":"2019Q1"].sum() + sum(means)) / 400)
    assert document.results[f"risk-{ORIGIN}-h1"]["forecast"][0, 0] == pytest.approx(expected, abs=0.01)


def test_a_monthly_seasonal_model_reports_in_quarters(brief, said):
    months = pd.period_range("2005-01", "2019-05", freq="M")
    noise = np.random.default_rng(0).normal(0, 1e-4, len(months))
    pattern = np.where(months.month == 7, 0.03, 0.0)
    data = pd.DataFrame({"cpi": 100 * np.exp(np.cumsum(pattern + noise))}, months)
    settings = {
        "transform": {"cpi": "growth"},
        "view": "period-on-period",
        "seasonal": True,
        "target_band": 0.2,
    }
    document = brief(data=data, model="ar", horizons=[4], background="2018-01:", **settings)
    quarters = document.tables["quarters"].query("measure == 'mean'").set_index("quarter")["forecast"]
    assert quarters.to_dict() == pytest.approx({"2019Q2": 0, "2019Q3": 3.045, "2019Q4": 0}, abs=0.06)
    years = document.tables["years"].set_index("measure")["forecast"]
    assert years["mean"] == pytest.approx(3.045, abs=0.06)
    assert "chance above" not in years  # the target is a monthly rate
    assert float(said(document, "years")[1][1]["2019Q3"][0]) == pytest.approx(quarters["2019Q3"], abs=0.001)


def test_bands_hold_the_estimate_and_match_those_of_a_direct_forecast(brief):
    """One quarter ahead, the year-on-year rate moves by a quarter of the annualised one."""
    settings = {"model": "ar", "horizons": [1], "band": 0.86}
    viewed, direct = (
        brief(view=view, **settings).results[f"risk-{ORIGIN}-h1"] for view in ("year-on-year", None)
    )
    chance = viewed.sel(measure="chance above")
    assert 0 <= chance["forecast_lower"] <= chance["forecast"] <= chance["forecast_upper"] <= 1
    widths = [
        (one["contribution_upper"] - one["contribution_lower"]).sel(
            measure="mean", driver=["past cpi", "oil"]
        )
        for one in (viewed, direct)
    ]
    np.testing.assert_allclose(4 * widths[0], widths[1], rtol=0.35)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"transform": {}}, "needs to know what 'cpi' is.*transformed="),
        ({"transformed": {"cpi": "diff"}}, "not a rate of growth"),
        ({"cumulate": "mean"}, "cumulate=.*Leave it out"),
        ({"joint": ["gas"]}, "no series 'gas'"),
        ({"events": {"far": "cpi > 3 in 2021"}}, r"'far' reaches 2021Q4.*horizons=\[10\]"),
        (
            {"events": {"x": "year-on-year oil > 3 in 2020Q1"}, "transform": {"cpi": "growth"}},
            "index behind 'oil'",
        ),
        ({"horizons": [30], "model": "ar"}, "too few rows.*horizons="),
    ],
)
def test_mistakes_name_their_fix(brief, settings, message):
    with pytest.raises(ValueError, match=message):
        brief(**settings)


def test_numbered_rows_have_no_year(brief, world):
    with pytest.raises(ValueError, match="numbered, not dated"):
        brief(data=world.levels.reset_index(drop=True), transform={"cpi": "growth"}, background=None)
