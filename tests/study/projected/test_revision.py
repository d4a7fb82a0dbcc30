"""The revision for the same periods. A model that knows the world has nothing to learn, so all is news."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx

MARCH, JUNE = "2019Q1", "2019Q2"
EVENTS = {"hot": "cpi > 3 in 2020Q1", "ever": "cpi > 3 by 2020Q1"}


def steps(result, period="2020Q1", measure="mean"):
    return result["contribution"].sel(period=period, measure=measure).to_series()


def assert_adds_up(result):
    np.testing.assert_allclose(
        result["baseline"] + result["contribution"].sum("driver"), result["forecast"], atol=1e-12
    )


@pytest.fixture
def keep(brief):
    """Leave in a folder what a later round reads, which is quicker than writing a page."""

    def document(origin, out, **settings):
        made = brief(origin, out=out, **{"horizons": range(1, 5)} | settings)
        Path(out, "results").mkdir(parents=True)
        made.archive(Path(out))
        for name, result in made.results.items():
            if name.startswith(("risk-2", "fan", "periods", "events")):
                dx.save(result, Path(out, "results", f"{name}.nc"))
        return made

    return document


@pytest.fixture
def after(keep, brief):
    def document(old, new, origin=JUNE):
        keep(MARCH, "march", **old)
        return brief(origin, previous="march", **{"horizons": range(1, 5)} | new)

    return document


def test_news_is_the_shapley_value_of_each_outturn(keep, brief, world, said):
    march = keep(MARCH, "march", events=EVENTS)
    document = brief(JUNE, previous="march", horizons=range(1, 5), events=EVENTS)
    result = document.results["revision"]
    assert list(result["period"]) == ["2019Q3", "2019Q4", "2020Q1", "2019"]
    assert_adds_up(result)
    cpi, oil = ({(name, 1): world.rates[name][JUNE]} for name in ("cpi", "oil"))
    laws = [world.year_on_year(MARCH, 4, given) for given in ({}, cpi, oil, cpi | oil)]
    for measure, tolerance, read in (
        ("mean", 0.01, lambda law: law.mean()),
        ("chance above", 0.02, lambda law: law.sf(2.5)),
    ):
        none, with_cpi, with_oil, both = map(read, laws)
        expected = {"revisions": 0, "sample": 0, "re-estimation": 0}
        expected["news on cpi"] = (with_cpi - none + both - with_oil) / 2
        expected["news on oil"] = (with_oil - none + both - with_cpi) / 2
        assert steps(result, measure=measure).to_dict() == pytest.approx(expected, abs=tolerance)
    assert not result["contribution"].sel(driver=["revisions", "sample"]).any()

    published = march.tables["risk"].set_index(["target_period", "measure"])["forecast"]
    np.testing.assert_allclose(result["baseline"].sel(period="2020Q1"), published["2020Q1"])
    np.testing.assert_array_equal(
        result["forecast"].sel(period="2020Q1"), document.results[f"risk-{JUNE}-h3"]["forecast"][0]
    )
    events = document.results["revision-events"]
    assert_adds_up(events)
    np.testing.assert_allclose(events["baseline"], march.tables["events"]["forecast"])
    np.testing.assert_allclose(events["forecast"], document.tables["events"]["forecast"])

    surprises = document.tables["surprises"].set_index("series")
    np.testing.assert_allclose(surprises["expected"], world.law(MARCH, 1)[0], atol=0.02)
    np.testing.assert_allclose(surprises["outturn"], world.rates.loc[JUNE])
    mean = result.sel(measure="mean")
    period = abs(mean["forecast"] - mean["baseline"]).idxmax().item()
    old, new = (mean[name].sel(period=period).item() for name in ("baseline", "forecast"))
    text, (table, *_) = said(document, "revision")
    assert (
        f"the mean for {period} has {'risen' if new > old else 'fallen'} from {old:.2f} to {new:.2f}" in text
    )
    largest = steps(result, period).abs().idxmax()
    assert f"by {largest} ({steps(result, period)[largest]:+.2f})".replace("-", "−") in text
    old_chance, new_chance = (events[name].sel(measure="hot").item() for name in ("baseline", "forecast"))
    assert f"from {old_chance:.1%} to {new_chance:.1%}" in said(document, "events")[0]
    assert table[period][:2] == [f"{old:.2f}", f"{new:.2f}"]


def test_what_comes_out_as_assumed_and_judged_is_no_news(after, world):
    prices = world.levels["oil"][JUNE] * np.array([1, 1.1, 1.2, 1.2])
    assume = {"oil": dict(zip(["2019Q2", "2019Q3", "2019Q4", "2020Q1"], prices, strict=True))}
    outturn = 100 * world.levels["cpi"].pct_change(4)[JUNE]
    document = after({"assume": assume, "judgement": {JUNE: outturn}}, {"assume": assume})
    found = steps(document.results["revision"])
    assert found["news on oil"] == pytest.approx(0, abs=1e-9)
    assert found["assumptions"] == pytest.approx(0, abs=1e-9)
    assert found["news on cpi"] == pytest.approx(0, abs=0.005)
    # The new round knows by itself what the staff had judged, so dropping their move changes nothing.
    assert found["judgement"] == pytest.approx(0, abs=0.005)
    assert found["re-estimation"] == pytest.approx(0, abs=0.01)


def test_judgement_that_is_dropped_counts_for_what_it_still_added(after, world):
    usual = {"view": "period-on-period", "joint": "oil"}
    found = steps(after(usual | {"judgement": {"2019Q4": 6.0}}, usual).results["revision"], "2019Q4")
    free, judged = (world.law(MARCH, 3, given)[0] for given in ({}, {("cpi", 3): 6.0}))
    on_the_way = world.law(MARCH, 3, {("cpi", 1): judged[0], ("oil", 1): judged[1]})[0]
    assert found["judgement"] == pytest.approx(on_the_way[4] - 6, abs=0.03 * (6 - free[4]))
    assert found["re-estimation"] == pytest.approx(0, abs=0.03)


def test_a_new_assumption_alone_is_all_of_the_revision(after, world):
    old, new = ({"oil": {"2019Q2": world.levels["oil"][MARCH] * factor}} for factor in (1, 1.1))
    result = after({"assume": old}, {"assume": new}, MARCH).results["revision"]
    before, now = (
        world.year_on_year(MARCH, 4, world.oil_growth(MARCH, one["oil"].values())).mean()
        for one in (old, new)
    )
    assert steps(result)["assumptions"] == pytest.approx(now - before, abs=0.003)
    np.testing.assert_allclose(result["contribution"].drop_sel(driver="assumptions"), 0, atol=1e-10)


def test_a_revised_index_revises_the_known_periods_and_a_rebased_one_nothing(after, world):
    assume = {"oil": {"2019Q2": 70.0}}
    data = world.levels[:MARCH] * [1, 2]
    data.loc["2018Q2", "cpi"] *= 1.01
    result = after({"assume": assume}, {"data": data, "assume": {"oil": {"2019Q2": 140.0}}}, MARCH).results[
        "revision"
    ]
    old = result["baseline"].sel(period=JUNE, measure="mean").item()
    assert steps(result, JUNE)["revisions"] == pytest.approx((100 + old) * (1 / 1.01 - 1))
    np.testing.assert_allclose(result["contribution"].sel(period="2019Q3"), 0, atol=1e-9)


def test_a_new_definition_is_part_of_the_set_up(after):
    document = after({"events": EVENTS}, {"events": {"hot": "cpi > 2 in 2020Q1"}, "target_band": 2}, MARCH)
    for result in (
        document.results["revision-events"],
        document.results["revision"].sel(measure="chance above"),
    ):
        assert (result["contribution"].sel(driver="sample") > 0).any()
        np.testing.assert_allclose(result["contribution"].drop_sel(driver="sample"), 0, atol=1e-10)


def test_without_a_last_round_the_period_before_is_rebuilt(brief, world):
    result = brief(horizons=range(1, 5)).results["revision"].sel(measure="mean")
    expected = [world.year_on_year(MARCH, horizon).mean() for horizon in range(2, 6)]
    np.testing.assert_allclose(result["baseline"][:4], expected, atol=0.005)


def test_a_predictor_that_the_model_cannot_forecast_has_no_news(brief, world, said):
    class OfPricesAndOil:
        def fit(self, X, y, *, horizon=1):
            if y.name == "wages":
                raise RuntimeError("not for wages")
            return dx.model("ar").fit(X, y, horizon=horizon)

    steady = np.arange(len(world.levels))
    data = world.levels.assign(trend=steady, dummy=steady % 7 == 0, wages=np.sin(steady**2.0))
    document = brief(data=data[:JUNE].astype(float), model=OfPricesAndOil(), horizons=[1])
    news = [name for name in document.results["revision"]["driver"].to_numpy() if name.startswith("news")]
    assert news == ["news on cpi", "news on oil"]
    assert "It also holds the news on 3 further predictors." in said(document, "revision")[0]


def test_two_folders_by_period(keep):
    """With a copula, in rounds that have nothing on the calendar, and against one that has."""
    plain = {"model": "ar", "view": None, "horizons": [1, 2]}
    march = keep(MARCH, "march", judgement={2: 4.0}, **plain)
    june = keep(JUNE, "june", previous="march", **plain)
    result = dx.compare_rounds("march", "june", by="period")
    assert result["contribution"].dims == ("period", "driver", "measure")
    assert_adds_up(result)
    for document, end in ((march, "baseline"), (june, "forecast")):
        published = document.tables["risk"].set_index("target_period")["forecast"]
        np.testing.assert_allclose(result[end].sel(period="2019Q3"), published["2019Q3"])
    move = march.results[f"risk-{MARCH}-h2"]["contribution"].sel(driver="judgement", measure="mean").item()
    assert -1 < steps(result, "2019Q3")["judgement"] / move < 0
    np.testing.assert_allclose(result["contribution"], june.results["revision"]["contribution"], atol=1e-9)
    assert list(june.results["rounds"]["horizon"]) == [1, 2]

    viewed = keep(JUNE, "viewed", previous="march", **plain | {"view": "year-on-year"})
    assert_adds_up(viewed.results["revision"])
    with pytest.raises(ValueError, match="by='period'"):
        dx.compare_rounds("march", "viewed")


def test_a_round_of_the_first_format_has_no_revision_against_itself():
    folder = Path(__file__).parents[1] / "formats" / "1"
    result = dx.compare_rounds(folder, folder, by="period")
    published = pd.read_csv(folder / "tables" / "risk.csv").set_index(["target_period", "measure"])[
        "forecast"
    ]
    np.testing.assert_allclose(result["baseline"].to_series()[published.index], published)
    np.testing.assert_allclose(result["contribution"], 0, atol=1e-12)


def test_a_further_month_of_the_coming_quarter_is_news(keep, brief):
    months = pd.period_range("2000-01", "2019-05", freq="M")
    data = pd.DataFrame(
        {"cpi": 100 * np.exp(np.random.default_rng(0).normal(0.002, 0.003, len(months)).cumsum())}, months
    )
    data.iloc[-1] *= 1.005
    settings = {
        "model": "ar",
        "freq": "Q",
        "partial": "lead",
        "transform": {"cpi": "annualised"},
        "horizons": [1],
    }
    keep(JUNE, "april", data=data[:-1], **settings)
    result = (
        brief(data=data, previous="april", **settings).results["revision"].sel(period=JUNE, measure="mean")
    )
    found = result["contribution"].to_series()
    assert found.pop("news on the coming period") == pytest.approx(
        float(result["forecast"] - result["baseline"])
    )
    np.testing.assert_allclose(found, 0, atol=1e-9)
