"""Results are generated at random, put into words, and each claim is read back and held to the numbers."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import densexplain as dx
from densexplain.report.sections.scorecard import coverage_in_words
from densexplain.report.words import brevity, sentences
from densexplain.report.words.explained_row import ExplainedRow
from densexplain.report.words.formatting import CHANCES, share
from densexplain.report.words.wording import Wording
from densexplain.study.prepare.preferences import BALANCE, DOWNSIDE, MEAN, UPSIDE, Preferences
from densexplain.study.prepare.setup import prepare

quick = settings(max_examples=60, deadline=None, derandomize=True)
NUMBER = r"[−+]?[\d,]*\d(?:\.\d+)?(?:e[−+]\d+)?"
SIZES = st.sampled_from([0, 1e-13, 1e-3]) | st.floats(0.01, 5)
SIGNED = st.builds(lambda size, sign: size * sign, SIZES, st.sampled_from([-1, 1]))
# A driver's contribution, the reach of its band below and above that, and its standard error.
DRIVERS = st.lists(st.tuples(SIGNED, SIGNED, SIZES, SIZES), min_size=1, max_size=6)
QUARTERS = pd.period_range("2000Q1", periods=40, freq="Q")


def read(text):
    return float(text.replace("−", "-").replace(",", ""))


@pytest.fixture(scope="module")
def words(economy):
    setup = prepare(dx.Study(data=economy, target="output", model="ar", target_band=2))
    return Wording(setup, Preferences.of(setup.study, setup.known_at(None).vintages[-1], 1))


def explained(words, drivers=((1, 1, 1, 0),), down=1.0, up=1.0, reach=None):
    """A row whose mean has these drivers, and whose balance these two sides and a band of ± `reach`."""
    values, below, above, stderr = np.array(drivers, dtype=float).T
    forecast = np.array([values.sum(), -down, up, (up - down) / 2])

    def for_the_mean(column):
        return ("driver", "measure"), np.outer(column, [1, 0, 0, 0])

    variables = {
        "contribution": for_the_mean(values),
        "stderr": for_the_mean(stderr),
        "forecast": ("measure", forecast),
        "baseline": ("measure", forecast * [0, 1, 1, 1]),
    }
    if reach is not None:
        variables["contribution_lower"] = for_the_mean(values - below)
        variables["contribution_upper"] = for_the_mean(values - below + above)
        variables |= {
            "forecast_lower": ("measure", forecast - reach),
            "forecast_upper": ("measure", forecast + reach),
        }
    coords = {"driver": [f"d{n}" for n in range(len(values))], "measure": [MEAN, DOWNSIDE, UPSIDE, BALANCE]}
    return ExplainedRow(xr.Dataset(variables, coords, {"band": 0.86}), words, 1.0, QUARTERS)


@quick
@given(DRIVERS, st.booleans())
@example([(5, 9, 9, 0), (0.2, 0.1, 0.2, 0)], True)  # a small clear driver beside a large uncertain one
def test_a_driver_is_stated_only_with_a_sure_sign_and_denied_only_if_none_has_one(words, drivers, banded):
    row = explained(words, drivers, reach=1 if banded else None)

    def is_sure(value, below, above, stderr):
        ends = (value - below, value - below + above) if banded else ()
        return abs(value) > 2 * stderr and all(np.sign(end) == np.sign(value) for end in ends)

    sure = {f"d{n}": each[0] for n, each in enumerate(drivers) if is_sure(*each) and abs(each[0]) > 0.005}
    (brief,) = sentences.main_drivers(row, MEAN, "is")
    for text in (sentences.level_and_drivers(row, MEAN), brief.text, brief.shorter.text):
        assert ("No driver has a clear effect" in text) == (not sure)
        for side, listed in re.findall(rf"(up|down) by ((?:d\d \({NUMBER}\)(?: and )?)+)", text):
            named = {name: read(value) for name, value in re.findall(rf"(d\d) \(({NUMBER})\)", listed)}
            assert named == pytest.approx({name: sure[name] for name in named}, abs=0.00501)
            same_side = [abs(value) for value in sure.values() if (value > 0) == (side == "up")]
            assert [abs(sure[name]) for name in named] == sorted(same_side, reverse=True)[: len(named)]
    cells = {line[0]: line[1] for line in row.table("", [MEAN]).rows[1:-1]}
    assert {name for name, cell in cells.items() if cell[0] in "+−"} == set(sure)
    if found := re.search(r"pushed (up|down) by (d\d)", sentences.finding(row, MEAN, "2020Q1")):
        assert sure[found[2]] * (1 if found[1] == "up" else -1) == max(abs(each[0]) for each in drivers)


@quick
@given(SIZES, SIZES, st.none() | SIZES)
@example(2.02, 2.0, 2.0)
@example(2.02, 2.0, None)
def test_the_balance_tilts_only_beyond_its_band_and_beyond_noise(words, down, up, reach):
    text = sentences.balance(explained(words, down=down, up=up, reach=reach), pd.Series(dtype=float))
    is_clear = abs(up - down) / 2 > (reach or 0) and abs(up - down) > 0.05 * (up + down)
    assert re.findall(r"tilts to the (\w+)", text) == ["upside" if up > down else "downside"] * is_clear


@quick
@given(st.lists(SIGNED | st.floats(-0.04, 0.04), min_size=2, max_size=40), st.none() | SIZES)
@example([0] * 30, None)
@example([-1e-13] * 30, None)
@example([-3] * 30 + [-0.2], 0.5)
def test_a_record_is_clear_of_every_past_value(words, gaps, reach):
    past = pd.Series(np.add(gaps, 0.5), QUARTERS[: len(gaps)])
    text = sentences.balance(explained(words, down=1, up=2, reach=reach), past)
    assert f"{len(past)} periods from 2000Q1 to {past.index[-1]}" in text
    if found := re.search(r"(higher|lower) than the model's balance in (all|\d+)", text):
        beyond = (0.5 - past) * (1 if found[1] == "higher" else -1)
        if found[2] == "all":
            assert beyond.min() > max(reach or 0, 0.07)
        else:
            assert int(found[2]) == (beyond > 0.0005).sum()
    elif found := re.search(r"about the same as the model's balance in (all|\d+)", text):
        assert (past - 0.5).abs().nsmallest(len(past) if found[1] == "all" else int(found[1])).max() < 0.08
    else:
        assert "no clear record" in text
        assert (past < 0.5).all() if "highest" in text else (past > 0.5).all()


@quick
@given(st.integers(1, 400), st.floats(0, 1), st.integers(1, 8))
@example(140, 0.75, 8)
def test_coverage_is_in_line_only_near_90_and_faulted_only_beyond_chance(count, held_share, overlap):
    held = round(held_share * count)
    text = coverage_in_words(held, count, overlap)
    assert "in line" not in text or 0.8499 <= held / count <= 0.9501
    assert not re.search("too few|too often", text) or held < 0.9 * count
    assert not re.search("too wide|more than", text) or held > 0.9 * count
    tail = min(stats.binom.cdf(held, count, 0.9), stats.binom.sf(held - 1, count, 0.9))
    assert (
        text.startswith("so") == (tail < 0.025) if overlap == 1 else text.startswith("so") <= (tail < 0.025)
    )
    assert (share(held, count) == "100%") == (held == count)


@given(st.floats(-1e-9, 1 + 1e-9))
def test_a_table_s_chance_is_never_certain_or_beyond(value):
    assert 0 < read(CHANCES.plain(value).strip("<>%")) < 100


@quick
@given(st.lists(st.tuples(st.integers(1, 60), st.sampled_from(brevity.Need)), max_size=12))
def test_words_are_given_up_in_order_of_need_and_only_while_too_many(lengths):
    offered = [brevity.Sentence(" ".join([f"s{n}."] * size), need) for n, (size, need) in enumerate(lengths)]
    text = "".join(each.text for each in brevity.fitted({"Topic": offered}))
    kept = [each.need for n, each in enumerate(offered) if f"s{n}." in text]
    lost = [each.need for n, each in enumerate(offered) if f"s{n}." not in text]
    assert len(text.split()) <= 200 or set(kept) == {brevity.Need.ESSENTIAL}
    assert max(lost, default=0) <= min([*kept, brevity.Need.WARNING])
    assert bool(lost) <= (sum(size for size, _ in lengths) >= 200)
