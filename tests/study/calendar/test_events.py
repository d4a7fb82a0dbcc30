"""Events from their text, against the same questions put to pandas, path by path."""

import numpy as np
import pandas as pd
import pytest

from densexplain.study.calendar.event_text import read_event
from densexplain.study.calendar.periods import Calendar
from densexplain.study.calendar.readings import Course
from densexplain.study.calendar.units import History

PERIODS = pd.period_range("2020Q1", "2024Q4", freq="Q")
KNOWN, RATE = 12, "Rate (short and long)"


@pytest.fixture(scope="module")
def world():
    """Forty futures after 2022Q4, when GDP fell."""
    rng = np.random.default_rng(1)
    drawn = {
        name: rng.normal(centre, 3, (len(PERIODS), 40))
        for name, centre in (("cpi", 3), ("gdp", 1), (RATE, 2))
    }
    drawn["gdp"][KNOWN - 1] = -1
    for values in drawn.values():
        values[:KNOWN] = values[:KNOWN, :1]
    tables = {name: pd.DataFrame(values, PERIODS) for name, values in drawn.items()}
    levels = {name: np.exp(tables[name].cumsum() / 400) for name in ("cpi", "gdp")} | {RATE: tables[RATE]}
    histories = {
        name: History.of(table[0].iloc[:KNOWN].rename(name), [] if name == RATE else ["annualised"])
        for name, table in levels.items()
    }
    course = Course(histories, {name: values[KNOWN:, None] for name, values in drawn.items()})
    series = {"cpi": 100 * levels["cpi"].pct_change(4), "gdp": tables["gdp"], "rate": tables[RATE]}
    series |= {
        f"{name}_year": 100 * levels[name].groupby(PERIODS.year).mean().pct_change()
        for name in ("cpi", "gdp")
    }
    series |= {"cpi_qq": tables["cpi"], "level": levels["gdp"]}
    return Calendar(PERIODS[KNOWN - 1], histories, 8, True), course, pd.Series(series)


def twice(flags):
    return flags & flags.shift(fill_value=False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cpi > 3 and gdp < 1 in 2024", lambda s: (s.cpi_year.loc[2024] > 3) & (s.gdp_year.loc[2024] < 1)),
        (
            "CPI in 2023 is above 3% or gdp in 2024Q2 < 0",
            lambda s: (s.cpi_year.loc[2023] > 3) | (s.gdp.loc["2024Q2"] < 0),
        ),
        (
            "cpi > 3 and not gdp < 1 in 2024",
            lambda s: (s.cpi_year.loc[2024] > 3) & (s.gdp_year.loc[2024] >= 1),
        ),
        ("cpi <= 2 by 2024Q2", lambda s: (s.cpi["2023":"2024Q2"] <= 2).any()),
        ("not cpi <= 2 by 2023", lambda s: (s.cpi["2023":"2023"] > 2).all()),
        (
            "cpi > 3 and gdp < −1 within 4 quarters",
            lambda s: ((s.cpi > 3) & (s.gdp < -1))["2023":"2023"].any(),
        ),
        ("cpi between 1 and 4 throughout 2024", lambda s: ((s.cpi >= 1) & (s.cpi <= 4))["2024":].all()),
        ("gdp < 0 for two quarters in a row", lambda s: twice(s.gdp < 0)["2023":].any()),
        ("gdp < 0 for 2 in a row in 2023", lambda s: twice(s.gdp["2023":"2023"] < 0).any()),
        ("gdp < 1 for 2 years in a row in 2023 to 2024", lambda s: (s.gdp_year.loc[2023:] < 1).all()),
        (
            "period-on-period cpi > 7 at any time in 2023Q3 to 2024Q1",
            lambda s: (s.cpi_qq["2023Q3":"2024Q1"] > 7).any(),
        ),
        ("year-on-year gdp > 1 in horizon 2", lambda s: 100 * s.level.pct_change(4).loc["2023Q2"] > 1),
        ("rate (short and long) > 2 in 2023", lambda s: s.rate["2023":"2023"].mean() > 2),
        (
            "(cpi > 4 or gdp < 0) in 2023Q4 and cpi < 3 in 2024Q4",
            lambda s: ((s.cpi > 4) | (s.gdp < 0)).loc["2023Q4"] & (s.cpi.loc["2024Q4"] < 3),
        ),
    ],
)
def test_an_event_holds_on_the_paths_that_its_words_say(world, text, expected):
    calendar, course, series = world
    found = course.read(read_event("it", text, calendar.histories).on(calendar))[0]
    assert 0 < found.mean() < 1
    np.testing.assert_array_equal(found, expected(series).astype(float))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cpu > 3 in 2023", "Did you mean 'cpi'"),
        ("cpi > 3", "say when"),
        ("cpi = 3 in 2023", "expected <"),
        ("cpi > 2,5 in 2023", "expected a number"),
        ("cpi > 3 in 2023 gdp", "or the end"),
        ("(cpi > 3 in 2023", 'expected "\\)"'),
        ("cpi between 3 and 1 in 2023", "lower bound first"),
        ("cpi > 3 in 2023-05", "shorter than the periods"),
        ("cpi > 3 by 2022", "end earlier"),
        ("gdp < 0 for 5 quarters in a row in 2023", "no such run"),
        ("gdp < 0 for 2 months in a row", "do not make up months"),
        ("__import__('os').getcwd() > 1 in 2023", "series"),
        ("", "expected a series"),
        (3, "must be a text"),
    ],
)
def test_a_faulty_event_is_refused_by_name(world, text, message):
    calendar = world[0]
    with pytest.raises(ValueError, match=f"'it'.*{message}"):
        read_event("it", text, calendar.histories).on(calendar)
