"""The sentences against numbers worked out by hand from a normal regression."""

import re

import numpy as np
import pytest
from scipy import stats

import densexplain as dx
from densexplain.report.words.formatting import Scale, chance, in_words


def numbers_in(pattern, text):
    found = re.search(pattern.replace("#", r"([−+]?[\d,]*\d(?:\.\d+)?(?:e[−+]\d+)?)"), text)
    assert found, text
    return [float(number.replace("−", "-").replace(",", "")) for number in found.groups()]


def by_hand(model, data):
    design = dx.lagged_design(data, target="output", lags=1)
    fit = model().fit(design.X_train, design.y_train)
    law = stats.norm(fit.mean(design.X.iloc[-1:])[0], fit.spread)
    return law, fit.slopes * (design.X.iloc[-1] - design.X.iloc[:-1].mean())


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (-1, 0), (1, -500), (1e-7, 0), (-1e10, 3e11)])
def test_the_summary_is_right_for_any_sign_and_scale(compose, prose, economy, least_squares, factor, shift):
    data = economy.assign(output=factor * economy["output"] + shift)
    law, effects = by_hand(least_squares, data)
    lower, upper = sorted([shift + 1.5 * factor, shift + 3 * factor])
    document = compose(data, question={"target_band": (lower, upper)})
    text = " ".join(prose(document, anchor) for anchor in ("density", "risks", "change"))
    brief = prose(document, "summary")
    assert numbers_in(r"is # for 2020Q1 \(90% interval: # to #\)", brief) == pytest.approx(
        [law.mean(), *law.interval(0.9)], abs=0.06 * abs(factor)
    )
    for side, chance_there in {"above": law.sf(upper), "below": law.cdf(lower)}.items():
        assert numbers_in(f"chance of output {side} # is #%", brief)[1] == pytest.approx(
            100 * chance_there, abs=0.5
        )

    assert "output for 2020Q1, made with data up to 2019Q4" in text
    assert "inflation" not in text
    assert numbers_in("a mean of # and a 90% interval from # to #", text) == pytest.approx(
        [law.mean(), *law.interval(0.9)], abs=0.06 * abs(factor)
    )
    assert numbers_in("is #%, below it #%, and inside it #%", text) == pytest.approx(
        100 * np.array([law.sf(upper), law.cdf(lower), law.cdf(upper) - law.cdf(lower)]), abs=0.5
    )
    # The mean lies nearer the end of the band that is further from `shift`.
    assert f"tilts to the {'upside' if law.mean() > (lower + upper) / 2 else 'downside'}" in text
    first, second, level = ("up", "down", "higher") if factor > 0 else ("down", "up", "lower")
    pattern = (
        rf"The mean is # {level} than in the average forecast of 2005Q1 to 2019Q3. It is pushed {first} by "
        r"demand \(#\), "
        rf"and {second} by rates \(#\)"
    )
    assert numbers_in(pattern, text) == pytest.approx(
        [abs(effects.sum()), effects["demand"], effects["rates"]], abs=0.006 * abs(factor)
    )
    assert f"the mean has {'risen' if factor > 0 else 'fallen'} from" in text


@pytest.mark.parametrize(("weight", "side"), [(1, "downside"), (0, "upside")])
def test_the_balance_follows_the_preferences(compose, prose, weight, side):
    document = compose(question={"target_band": 2, "alpha": 0, "beta": 1.5, "weight": weight})
    assert f"tilts to the {side}" in prose(document, "summary")
    assert "Downside risk is the chance of an outcome below 2" in prose(document, "risks")
    assert "the expected distance above 2 to the power 1.5" in prose(document, "risks")


def test_without_a_target_the_median_stands_in_and_is_not_called_one(compose, prose, economy):
    document = compose(economy.assign(output=economy["output"] + 40))
    (median,) = numbers_in("above the historical median of #", prose(document, "density"))
    assert numbers_in("above #, its historical median", prose(document, "summary")) == [median]
    assert median == pytest.approx(40 + economy["output"].median(), abs=0.05)
    assert "target" not in prose(document, "summary")
    assert "No target was given" in prose(document, "risks")


class FourOutcomes:
    def fit(self, X, y, *, horizon=1):
        return lambda X: dx.Samples(np.tile([1.0, 2.0, 2.0, 3.0], (len(X), 1)))


def test_an_outcome_right_on_the_target_is_no_miss_and_idle_drivers_are_not_named(compose, prose):
    document = compose(models={"four": FourOutcomes()}, question={"target_band": 2})
    text = " ".join(prose(document, anchor) for anchor in ("density", "risks", "change"))
    assert "above the target of 2 is 25%, below it 25%, and exactly on it 50%" in text
    assert "the balance of risk is even" in text
    assert (
        "The mean is the same as in the average forecast of 2005Q1 to 2019Q3. No driver has a clear effect "
        "on it." in text
    )
    assert "the mean is unchanged at" in text
    assert "does not say whether a fit converged" in prose(document, "trust")


def test_a_band_around_zero_qualifies_the_direction(compose, prose, economy):
    model = dx.model("ar", draws=20)
    design = dx.lagged_design(economy, target="output", lags=1)
    mean = dx.risk.Mean()(model.fit(design.X_train, design.y_train).predict_density(design.X.iloc[-1:]))[0]
    near, far = (compose(models={"ar": model}, question={"target_band": mean - gap}) for gap in (0.05, 3))
    assert "has no clear tilt" in prose(near, "summary")
    assert "tilts" not in prose(near, "summary") + prose(near, "risks")
    assert "tilts to the upside" in prose(far, "summary")


@pytest.mark.parametrize(
    ("largest", "value", "plain", "signed"),
    [
        (3, 1.234, "1.23", "+1.23"),
        (3, -0.001, "0.00", "0.00"),
        (45_000, -12_345, "−12,300", "−12,300"),
        (2e-7, 1.234e-7, "1.23e−07", "+1.23e−07"),
        (0, 0, "0.00", "0.00"),
        (3, np.nan, "n/a", "n/a"),
    ],
)
def test_numbers_share_a_precision(largest, value, plain, signed):
    scale = Scale.of([largest])
    assert (scale.plain(value), scale.signed(value)) == (plain, signed)


def test_a_chance_is_never_rounded_to_a_certainty():
    assert [chance(p) for p in (1e-4, 0.006, 0.5, 0.9999)] == ["less than 1%", "1%", "50%", "more than 99%"]


def test_lists_in_words():
    assert [in_words("abc"[:n]) for n in (1, 2, 3)] == ["a", "a and b", "a, b and c"]
