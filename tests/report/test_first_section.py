"""The first section: short, in the reader's words, and open about old data."""

import re

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.report.document import Figure, Table, Text

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")


def tables(document, anchor):
    (section,) = (each for each in document.sections if each.anchor == anchor)
    return [block for block in section.blocks if isinstance(block, Table)]


def test_with_all_that_can_go_wrong_it_has_200_words_and_no_setting_and_loses_nothing(
    compose, prose, economy
):
    data = economy.copy()
    data["output"] += 8 * (data.index.quarter == 2)
    data.loc["2012Q2":"2012Q3", "output"] = [-90, 85]
    data.loc["2019Q3", "demand"], data.loc["2019Q4", "rates"] = 12, np.nan
    labels = {name: f"the seasonally adjusted index of {name} in all urban areas" for name in data}
    document = compose(data, horizons=[1, 2, 3], target_band=(1, 3), judgement={2: 9.0}, labels=labels)
    blocks = document.sections[0].blocks
    shown = [
        each.text if isinstance(each, Text) else each.caption
        for each in blocks
        if not isinstance(each, Table)
    ]
    brief = " ".join(shown)
    assert len(brief.split()) <= 200
    assert not re.search(r"\w=|--\w", brief)
    assert brief.count("2005Q1") == 1
    assert brief.startswith("Caution: 2019Q3 lies far outside")
    assert all(words in brief for words in ("run to 2019Q4", "judgement", "The annex has"))
    assert [block.name for block in blocks if isinstance(block, Figure)] == ["outlook", "outlook-drivers"]
    for words in ("strongly seasonal", "2012Q2 to 2012Q3", "demand is 12"):
        assert words in prose(document, "trust")
        assert words in " ".join(document.cautions)
    assert all(fix in prose(document, "record") for fix in ("seasonal=True", "exclude=", "ragged="))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"transform": {"output": "growth"}}, "The chance that output falls is"),
        ({"transform": {"output": "year-on-year"}}, "The chance that output falls over the year is"),
        ({"transform": {"output": "growth"}, "headline": "Probability:upper=0"}, "that output falls is"),
        # That growth falls would be another event.
        (
            {"transform": {"output": "growth"}, "labels": {"output": "GDP growth"}},
            "GDP growth is negative is",
        ),
        ({}, "The chance that output is negative is"),
    ],
)
def test_zero_is_no_target_but_a_fall(compose, prose, economy, settings, words):
    document = compose(economy.assign(output=economy["output"] + 50), target_band=0, **settings)
    assert words in prose(document, "summary")
    assert "target of 0" not in prose(document, "summary") + prose(document, "density")


def test_staying_level_is_not_called_a_fall(compose, prose, economy):
    def often_level(X):
        return dx.Samples(np.tile([-1.0, 0.0, 0.0, 1.0], (len(X), 1)))

    document = compose(models={"": often_level}, transform={"output": "diff"}, headline="Probability:upper=0")
    assert "at or below 0 is 75%" in prose(document, "summary")


@pytest.mark.parametrize(
    ("ends", "origin", "said"),
    [
        (
            {"rates": "2019Q1"},
            None,
            "output and demand run to 2019Q4, but the forecast starts from 2019Q1, 3 quarters",
        ),
        (
            {"output": "2018Q4"},
            None,
            "demand and rates run to 2019Q4, but the forecast starts from 2018Q4, 4 quarters",
        ),
        ({"output": "2019Q3"}, None, None),
        ({}, "2018Q4", None),
    ],
)
def test_a_stale_origin_is_said_unless_it_was_chosen(compose, prose, economy, ends, origin, said):
    data = economy.assign(**{name: economy[name][:end] for name, end in ends.items()})
    text = prose(compose(data, origin=origin), "summary")
    assert said in text if said else "run to" not in text


@pytest.fixture(scope="module")
def monthly():
    """It ends in the second month of 2020Q1."""
    index = pd.period_range("2005-01", "2020-02", freq="M")
    return pd.DataFrame(np.random.default_rng(3).normal(size=(len(index), 2)), index, ["output", "oil"])


def test_a_partial_period_is_said(compose, prose, monthly):
    kept, dropped = (prose(compose(monthly, freq="Q", partial=how), "summary") for how in ("keep", "drop"))
    assert "only 2 of the 3 months of 2020Q1 for output and oil" in kept
    assert "months" not in dropped


def test_a_nowcast_says_what_it_knows_and_is_not_called_stale(compose, prose, monthly):
    text = prose(compose(monthly, freq="Q", partial="lead"), "summary")
    assert "It also uses 2 of the 3 months of 2020Q1 for output and oil." in text
    assert "run to" not in text


def test_a_peak_between_the_ends_is_said(compose, prose):
    class Humped:
        def fit(self, X, y, *, horizon=1):
            return lambda X: dx.NormalMixture(1, np.full((len(X), 1), [0, 1, 4, 2][horizon]), 1)

    text = prose(
        compose(models={"": Humped()}, horizons=[1, 2, 3], target_band=-1, headline="Probability:lower=3"),
        "summary",
    )
    assert "It peaks at 4.0 for 2020Q2." in text
    assert "is 2% for 2020Q1, 84% for 2020Q2 and 16% for 2020Q3" in text


def test_a_round_on_the_calendar_has_its_years_assumptions_and_events(compose, prose):
    document = compose(
        horizons=[1, 2, 3, 4],
        target_band=0,
        assume={"rates": {"2020Q1": 1.0}},
        events={"slump": "output < 0 in 2020"},
    )
    text, chance = prose(document, "summary"), document.tables["events"]["forecast"].item()
    assert "It rests on assumptions for rates." in text
    assert f"The chance of “slump” is {chance:.0%}." in text
    assert len(text.split()) <= 200
    (years,) = tables(document, "summary")
    mean = document.tables["years"].query("series == 'output' and measure == 'mean'")["forecast"].item()
    assert years.rows[0][0] == "2020"
    assert float(years.rows[0][1].replace("−", "-")) == pytest.approx(mean, abs=0.05)


def test_extreme_periods_that_are_in_every_outcome_are_not_left_out(compose, prose, economy):
    data = economy.copy()
    data.loc["2012Q2", "output"] = -90
    assert "extreme" not in prose(compose(data, cumulate="sum", horizons=[40]), "summary")


def test_a_group_is_not_dated_by_its_stalest_member(compose, prose, economy):
    document = compose(
        economy.assign(rates=economy["rates"][:"2019Q2"]),
        ragged="shift",
        groups={"both": ["demand", "rates"]},
    )
    assert "The latest values are: rates, 2019Q2." in prose(document, "summary")
    assert document.tables["ages"].set_index("driver").loc["both"].tolist() == ["2019Q4", 0, "2019Q2", 2]


@pytest.mark.usefixtures("undrawn")
def test_a_round_shows_its_largest_revision_and_names_what_changed(compose, prose, economy, tmp_path):
    same = {"target": "output", "model": dx.model("ar", draws=10), "horizons": [1, 2, 3], "band": None}
    old = economy[:"2019Q3"].assign(noise=np.arange(59) % 3)
    dx.write_report(old, lags=1, history=1, out=tmp_path, **same)
    new = economy.copy()
    new.loc["2018Q1":"2018Q2", "rates"] += 0.1
    document = compose(
        new,
        models={"": same["model"]},
        horizons=[1, 2, 3],
        band=None,
        lags=2,
        previous=tmp_path,
        judgement={2: 25.0},
    )
    assert re.search(
        r"for 2020Q2 has risen from \S+ to 25.0, the largest revision", prose(document, "summary")
    )
    rows = {row[0]: row[1:] for table in tables(document, "change") for row in table.rows}
    assert rows["2 quarters ahead"][1].startswith("25.0")
    assert any(
        row[0] == "judgement" and row[1].startswith("+2")
        for table in tables(document, "change")
        for row in table.rows
    )
    series = {
        row[0]: row[1]
        for table in tables(document, "change")
        if table.header[0] == "Series"
        for row in table.rows
    }
    (settings,) = (table.rows for table in tables(document, "change") if table.header[0] == "Setting")
    assert settings == [["lags", "1", "2"], ["judgement: 2", "not set", "25"]]
    assert series == {
        "output": "New values for 2019Q4",
        "demand": "New values for 2019Q4",
        "rates": "Revised for 2018Q1 to 2018Q2; new values for 2019Q4",
        "noise": "Left out of this round",
    }


def test_a_monitor_owns_up_when_its_latest_fits_failed(compose, prose, least_squares):
    class FailsLately:
        def fit(self, X, y, *, horizon=1):
            if X.index[-1] >= pd.Period("2019Q2"):
                raise np.linalg.LinAlgError("singular")
            return least_squares().fit(X, y)

    with pytest.warns(dx.toolkit.ConvergenceWarning):
        document = compose(models={"": FailsLately()}, page="monitor", start="2018Q4", band=None)
    assert "The fits from 2019Q3 on failed" in prose(document, "summary")


@pytest.mark.parametrize("bands_until", ["1900Q1", "2019Q1"])
def test_a_monitor_leaves_out_the_bands_that_a_model_lacks(compose, prose, least_squares, bands_until):
    class LosesItsDraws:
        def fit(self, X, y, *, horizon=1):
            return (dx.model("ar") if X.index[-1] < pd.Period(bands_until) else least_squares()).fit(X, y)

    document = compose(models={"": LosesItsDraws()}, page="monitor", start="2018Q4", band=0.86)
    (result,) = document.results.values()
    assert result["contribution"].notnull().all()
    assert "contribution_lower" not in result
    assert "There are no bands" in prose(document, "record")


def test_an_extreme_period_is_named_once_and_its_fix_keeps_what_is_excluded(compose, prose, economy):
    data = economy.copy()
    data.loc["2012Q1", "output"] += 60
    with pytest.warns(dx.toolkit.DataWarning, match=r"exclude=\['2008Q1', '2012Q1'\]"):
        document = compose(data, horizons=[1, 2], exclude=["2008Q1"])
    text = prose(document, "trust")
    assert text.count("extreme period") == 1
    assert "on the forecasts for 2020Q1 and 2020Q2: 2012Q1. Fitted without it, for 2020Q1, " in text
