"""Assumptions, scenarios and judgement, against the conditional laws of a Gaussian VAR."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import densexplain as dx
from densexplain.cli.app import main
from densexplain.study.analyses.cautions import FarOutside
from densexplain.study.projected.drivers import limits
from densexplain.toolkit import DataWarning

ORIGIN = "2019Q2"
AHEAD = ["2019Q3", "2019Q4", "2020Q1", "2020Q2"]


@pytest.fixture(scope="module")
def futures(world):
    return pd.Series(
        world.levels["oil"][ORIGIN] * np.array([1.1, 1.15, 1.15, 1.12]), pd.PeriodIndex(AHEAD, freq="Q")
    )


@pytest.fixture(scope="module")
def document(brief, futures):
    scenarios = {"dear": {"oil": "+10% for 2 quarters"}, "same": {"oil": "+0% for 4"}, "now": {"cpi": "+1%"}}
    return brief(assume={"oil": futures}, scenarios=scenarios, events={"hot": "cpi > 3 in 2020Q2"})


def means(document):
    return document.tables["risk"].query("measure == 'mean'").set_index("horizon")["forecast"]


@pytest.mark.parametrize("horizon", [1, 4, 6])
def test_the_forecast_is_conditioned_on_prices_in_their_own_unit(document, world, futures, horizon):
    law, free = (
        world.year_on_year(ORIGIN, horizon, given) for given in (world.oil_growth(ORIGIN, futures), None)
    )
    result = document.results[f"risk-{ORIGIN}-h{horizon}"].isel(row=0)
    assert result["forecast"].sel(measure="mean") == pytest.approx(law.mean(), abs=0.005)
    assert result["forecast"].sel(measure="chance above") == pytest.approx(law.sf(2.5), abs=0.012)
    effect = result["contribution"].sel(driver="assumptions", measure="mean")
    assert effect == pytest.approx(law.mean() - free.mean(), abs=0.005)


def test_the_page_says_what_is_assumed_and_what_it_does(document, futures, said):
    text, (table, *_, events) = said(document, "assumptions")
    effects = document.results["assumptions"].sel(measure="mean")
    period = abs(effects["forecast"] - effects["baseline"]).idxmax().item()
    before, after = (effects[name].sel(period=period).item() for name in ("baseline", "forecast"))
    assert f"most for {period}: from {before:.2f} to {after:.2f}%" in text
    assert table[period] == [f"{before:.2f}", f"{after - before:+.2f}", f"{after:.2f}"]
    median = document.tables["assumed-paths"]["model_median"].iloc[-1]
    assert f"to {futures.iloc[-1]:.1f} in 2020Q2, where the model's own median is {median:.1f}." in text
    assert said(document, "years")[1][1]["2019"][1:3] == ["assumed", ""]
    assert "not the effect of causing it" in text
    assert events["hot"][-1] == f"{document.tables['events']['forecast'].item():.1%}"


def test_the_figures_draw_the_numbers(document, futures):
    axes = {}
    for figure in document.figures:
        if figure.name in ("assumed-oil", "scenario-paths-oil", "base-effects", "revision"):
            axes[figure.name] = figure.draw(ax=Figure(figsize=(8, 5)).subplots())

    def line(name, label):
        return next(each.get_ydata() for each in axes[name].lines if each.get_label() == label)

    np.testing.assert_allclose(line("assumed-oil", "Assumed")[1:5], futures)
    np.testing.assert_allclose(line("scenario-paths-oil", "dear")[1:3], 1.1 * futures[:2])
    np.testing.assert_allclose(line("base-effects", "Change in the mean")[1:], np.diff(means(document)[:4]))
    revision = document.tables["revision"].query("measure == 'mean'")[:6]
    np.testing.assert_allclose(line("revision", "The revision"), revision["forecast"] - revision["baseline"])


def test_two_assumptions_share_their_effect_by_shapley_s_rule(brief, world, futures):
    price = world.levels["cpi"][ORIGIN] * np.exp(5 / 400)
    document = brief(assume=[futures.to_frame("oil"), {"CPI": {"2019Q3": price}}], horizons=[1, 4])
    oil, cpi = world.oil_growth(ORIGIN, futures), {("cpi", 1): 5.0}
    none, with_oil, with_cpi, both = (
        world.year_on_year(ORIGIN, 4, one).mean() for one in ({}, oil, cpi, oil | cpi)
    )
    found = document.results["assumptions"]["contribution"].sel(period="2020Q2", measure="mean").to_series()
    expected = {
        "oil": (with_oil - none + both - with_cpi) / 2,
        "cpi": (with_cpi - none + both - with_oil) / 2,
    }
    assert found.to_dict() == pytest.approx(expected, abs=0.005)
    known = document.results[f"fan-{ORIGIN}-h1"]["value"]
    np.testing.assert_allclose(known, 100 * (price / world.levels["cpi"]["2018Q3"] - 1))


def test_a_scenario_changes_the_assumed_path_and_returns_to_it(document, world, futures, said):
    paths = document.tables["scenario-paths"].query("scenario == 'dear'")
    np.testing.assert_allclose(paths["value"], 1.1 * futures[:2])
    given = world.oil_growth(ORIGIN, futures * [1.1, 1.1, 1, 1])
    table = document.tables["scenarios"].query("measure == 'mean'").set_index(["scenario", "horizon"])
    for horizon in (2, 6):
        expected = world.year_on_year(ORIGIN, horizon, given).mean()
        assert table.loc[("dear", horizon), "value"] == pytest.approx(expected, abs=0.005)
    np.testing.assert_allclose(table.loc["same", "change"], 0, atol=1e-9)
    np.testing.assert_allclose(table.loc["unchanged", "value"], means(document))
    changes = document.tables["scenario-periods"].query("scenario == 'dear' and measure == 'mean'")
    largest = changes.loc[changes["change"].abs().idxmax()]
    text = said(document, "scenarios")[0]
    assert f"most for {largest['period']}, by {largest['change']:+.2f} to {largest['value']:.2f}%" in text
    assert "Same: oil +0% for 4. The mean of year-on-year cpi growth does not move." in text


def test_a_scenario_of_one_period_also_moves_the_known_index(document, world, futures):
    jump = 400 * np.log(1.01)
    law = world.year_on_year(ORIGIN, 1, world.oil_growth(ORIGIN, futures))
    expected = (100 + law.mean()) * np.exp((1 + 0.6) * jump / 400) - 100
    found = document.results[f"scenarios-{ORIGIN}-h1"]["value"].sel(scenario="now", measure="mean")
    assert found.item() == pytest.approx(expected, abs=0.005)


def test_a_dummy_may_respond_to_a_scenario_of_one_period(brief, world):
    data = world.levels[:ORIGIN].assign(dear=(world.rates["oil"] > 0).astype(int))
    settings = {"data": data, "model": "ar", "horizons": [1], "dependence": "copula", "background": None}
    viewed, direct = (
        brief(view=view, scenarios={"up": {"oil": "+10%"}}, **settings).results[f"scenarios-{ORIGIN}-h1"][
            "change"
        ]
        for view in ("year-on-year", None)
    )
    level = 1 + world.year_on_year(ORIGIN, 1).mean() / 100
    np.testing.assert_allclose(viewed.sel(measure="mean"), level * direct.sel(measure="mean") / 4, rtol=0.02)


def test_a_file_with_one_date_has_the_study_s_frequency(brief):
    Path("futures.csv").write_text("date,oil\n2019-07-01,60\n")
    paths = brief(horizons=[1], assume="futures.csv").tables["assumed-paths"]
    assert paths[["period", "assumed"]].to_numpy().tolist() == [["2019Q3", 60]]


def test_a_path_s_rarity_is_its_rank_among_past_surprises(brief, world, said):
    document = brief(
        horizons=[2], scenarios={name: {"oil": f"{name} for 1"} for name in ("+5%", "+25%", "-5%")}
    )
    median = world.levels["oil"][ORIGIN] * np.exp(world.law(ORIGIN, 1)[0][1] / 400)
    assert document.tables["scenario-paths"]["central"][0] == pytest.approx(median, rel=1e-3)
    oil = world.rates["oil"]["2005Q2":ORIGIN]
    surprises = (oil - 2 - 0.3 * oil.shift()).dropna().abs()
    as_far = int((surprises >= 400 * np.log(1.05)).sum())
    text = said(document, "scenarios")[0]
    assert f"about one path in {round(56 / as_far)}: of the last 56 forecasts, {as_far} had outturns" in text
    assert "rarer than any recent path: of the last 56 forecasts, none had" in text
    mixture = document.tables["scenario-weights"].iloc[0]
    assert f"leaves out {mixture['left_out']:.0%} of that forecast's probability" in text
    low, high = mixture[["left_out_lowest_tenth", "left_out_highest_tenth"]]
    assert 0 <= low < 0.005
    assert 0 <= high < 0.005
    assert "it misses less than 1%, and of the highest tenth less than 1%" in text
    assert f"puts {mixture['weight']:.0%} on the central path" in text


def test_scenarios_on_one_side_leave_out_the_other(brief):
    one, both = (
        brief(horizons=[2], scenarios={name: {"oil": f"{name} throughout"} for name in names}).tables[
            "scenario-weights"
        ]
        for names in (["+10%"], ["+10%", "-10%"])
    )
    assert one["left_out_lowest_tenth"][0] > 0.1 + one["left_out_highest_tenth"][0]
    assert both["left_out_lowest_tenth"][0] < one["left_out_lowest_tenth"][0] / 2


def test_judgement_carries_as_a_surprise_would(brief, world, said):
    document = brief(view="period-on-period", joint="oil", horizons=range(1, 5), judgement={"2019Q4": 6.0})
    expected = world.law(ORIGIN, 4, {("cpi", 2): 6.0})[0]
    np.testing.assert_allclose(means(document), expected[::2], atol=0.03)
    assert means(document)[2] == pytest.approx(6)
    text = said(document, "density")[0]
    assert "follows from the staff's judgement of other periods" in text
    assert "The mean of 6.0 for 2019Q4 is the staff's judgement" in text


def test_judgement_on_a_year_and_a_quarter_is_met_and_leaves_the_assumptions(brief, futures, document):
    judged = brief(judgement={"2020": 4.0, 1: 2.0}, assume={"oil": futures})
    years, unjudged = (
        each.tables["years"].set_index(["series", "year", "measure"])["forecast"]
        for each in (judged, document)
    )
    assert [years["cpi", 2020, "mean"], means(judged)[1]] == pytest.approx([4, 2])
    assert years["oil", 2019, "mean"] == pytest.approx(unjudged["oil", 2019, "mean"])
    drivers = [
        each.results[f"risk-{ORIGIN}-h4"]["contribution"].sel(measure="mean") for each in (judged, document)
    ]
    np.testing.assert_allclose(drivers[0].drop_sel(driver="judgement"), drivers[1], atol=1e-3)


def test_a_file_of_monthly_futures_from_the_command_line(world, futures):
    world.levels[:ORIGIN].to_csv("data.csv")
    months = pd.period_range("2019-04", "2020-01", freq="M")
    pd.DataFrame({"Oil": 60.0 + np.arange(10)}, months).rename_axis("month").to_csv("futures.csv")
    flags = "--target cpi --model ar --band 0 --horizons 2 --lags 1 --background 2017Q1: --view year-on-year"
    flags += " --transform cpi=annualised --transform oil=growth --assume futures.csv --out june"
    with pytest.raises(SystemExit, match="0"):
        main(["explain", "data.csv", *flags.split(), "--event", "dear: level of oil > 66 in 2019Q4"])
    paths = pd.read_csv("june/tables/assumed-paths.csv")
    assert dict(zip(paths["period"], paths["assumed"], strict=True)) == {"2019Q3": 64, "2019Q4": 67}
    assert pd.read_csv("june/tables/events.csv")["forecast"].item() == 1
    study = dx.Study.read("june/round/report.toml")
    assert study.events == {"dear": "level of oil > 66 in 2019Q4"}
    assert study.assume[0].parent.parent.name == "round"


def test_a_table_of_assumptions_is_written_into_the_study_file(study, futures):
    study(data=None, files="data.csv", model="ar", assume=futures.to_frame("oil")).write("round.toml")
    assert dx.Study.read("round.toml").assume == ({"oil": dict(zip(AHEAD, futures, strict=True))},)


def test_a_path_in_other_units_is_warned_of(brief):
    with pytest.warns(FarOutside, match="far outside the model's forecast.*units of the data"):
        brief(horizons=[1], assume={"oil": {"2019Q3": 2.0}})


def test_a_quarter_that_is_assumed_in_part_is_left_free(brief):
    with pytest.warns(DataWarning, match="only part of 2019Q4"):
        brief(horizons=[2], assume={"oil": dict.fromkeys(["2019-07", "2019-08", "2019-09", "2019-10"], 70.0)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"assume": {"gas": {"2019Q3": 1}}}, "no series 'gas'"),
        ({"assume": {"oil": {"2019Q3": "high"}}}, "a number for each period"),
        ({"assume": {"oil": {"2019Q4": 60}}}, "every period from 2019Q3 on"),
        ({"assume": {"oil": {"2019Q3": -5}}}, "units of the data"),
        ({"assume": {"oil": {"2018Q3": 60}}}, "no value of 'oil' from 2019Q3 to 2020Q4"),
        ({"assume": {"oil": {"2020": 60}}}, "is annual, but the study is quarterly"),
        ({"assume": [{"oil": {"2019Q3": 60}}] * 2}, "given twice"),
        ({"assume": {"cpi": {"2019Q3": 140}}, "judgement": {1: 2}}, "settles already"),
        ({"judgement": {"2018": 2}}, "is for the past"),
        ({"judgement": {"2021": 2}}, "reaches 2021Q4"),
        ({"judgement": {"2019": 2, 1: 2, 2: 2}}, "for each period still to come"),
        ({"scenarios": {"x": {"oil": "+5% for 9"}}}, "'x'.*must lie between 2019Q3 and 2020Q4"),
        ({"scenarios": {"x": {"oil": "+5% in 2020 then +1% in 2019Q4"}}}, "must lie between 2021Q1"),
        ({"scenarios": {"x": {"oil": "+5% for ever"}}}, "Follow it by"),
        ({"scenarios": {"x": {"oil": "+5% for 2", "cpi": "+1%"}}}, "'cpi' needs a time"),
        ({"scenarios": {"x": {"oil": "-100% for 2"}}}, "zero or less"),
    ],
)
def test_mistakes_name_their_fix(brief, settings, message):
    with pytest.raises(ValueError, match=message):
        brief(**settings)


def test_the_page_says_how_far_its_bands_go(brief, said):
    settings = {"model": "ar", "horizons": [1, 2], "scenarios": {"dear": {"oil": "+20% for 2 quarters"}}}
    banded, plain = brief(band=0.86, **settings), brief(**settings)
    for anchor, caveat in {"record": "The bands are rough", "scenarios": "co-movement as known"}.items():
        assert caveat in said(banded, anchor)[0]
        assert caveat not in said(plain, anchor)[0]


def test_the_band_of_an_effect_reaches_its_estimate():
    """The draws agree closely, but their simulation errs otherwise than the estimate's."""
    per_draw = np.linspace(0.004, 0.006, 32)[:, None]
    lower, upper = limits(np.array([-0.001]), np.array([0.0]), per_draw, 0.86, "change")[:, 0]
    assert lower == -0.001
    assert upper == pytest.approx(0.005, abs=2e-4)


@pytest.mark.parametrize(("band", "side"), [((-3, 2), "above"), ((3, 8), "below")])
def test_the_assumptions_are_shown_on_the_likelier_miss(brief, band, side):
    document = brief(horizons=[2], target_band=band, assume={"oil": {"2019Q3": 66.0}})
    (section,) = (each for each in document.sections if each.anchor == "assumptions")
    captions = [getattr(block, "caption", "") for block in section.blocks]
    (caption,) = (text for text in captions if "the chance of" in text)
    assert f" {side} " in caption
