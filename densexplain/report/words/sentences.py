"""Plain sentences made from the numbers. They assume nothing about the series, its sign or its target.

A driver is stated only if its band supports it. The rest are given as uncertain, and are not left out.
"""

import math

import pandas as pd

from densexplain.common.labels import JUDGEMENT, RE_ESTIMATION, REVISIONS, SAMPLE
from densexplain.common.periods import period_label
from densexplain.report.words.explained_row import STEPS, ExplainedRow, span_of
from densexplain.report.words.formatting import Scale, chance, in_words, with_unit
from densexplain.report.words.wording import capital
from densexplain.study.analyses.analyst import INTERVAL, Forecast
from densexplain.study.analyses.robustness import FILL, RECENT
from densexplain.study.prepare.preferences import ABOVE, BALANCE, BELOW, MEAN

_MOST_NAMED = 2
# A driver with less than this share of the largest one's effect is not worth a mention.
_LEAST_SHARE = 0.1
_STEPS = {
    REVISIONS: "revisions to the data",
    SAMPLE: "changes to the sample or the set-up",
    RE_ESTIMATION: "fitting the model again",
    JUDGEMENT: "judgement",
}


def terms(row: ExplainedRow) -> str:
    bands = (
        "There are no bands, as none was asked for or the model has none, so how sure the drivers are is "
        "unknown. "
    )
    return (
        f"{row.wording.outcome()} The average forecast is what the same model gives, on average, for the "
        f"predictors of {row.years}. A driver's contribution is its part of the gap between two forecasts. "
        f"{row.wording.fill()} {bands if row.band_level is None else ''}A contribution describes the model, "
        "and is not a cause."
    )


def central(forecast: Forecast, row: ExplainedRow) -> str:
    scale, words = Scale.of([row.spread], digits=2), row.wording
    low, high = map(scale.plain, forecast.interval)
    mean = row.value(MEAN)
    text = (
        f"The forecast of {words.name} for {words.period(forecast.origin, forecast.fit.horizon)}, made with "
        f"data up to {period_label(forecast.origin)}, has a mean of "
        f"{with_unit(scale.plain(mean), words.setup.study.unit)} and a {INTERVAL[1] - INTERVAL[0]:.0%} "
        f"interval from {low} to {high}."
    )
    if forecast.shift is not None:
        text += f" That mean {_is_judged(forecast, row)}"
    return text + (
        "" if math.isnan(forecast.outcome) else f" The outcome was {scale.plain(forecast.outcome)}."
    )


def judgement(forecast: Forecast, row: ExplainedRow) -> str:
    """For a horizon that the summary would otherwise pass over."""
    mean = Scale.of([row.spread], digits=2).plain(row.value(MEAN))
    period = row.wording.period(forecast.origin, forecast.fit.horizon)
    return f"The mean of {mean} for {period} {_is_judged(forecast, row)}"


def _is_judged(forecast: Forecast, row: ExplainedRow) -> str:
    alone = Scale.of([row.spread], digits=2).plain(row.value(MEAN) - (forecast.shift or 0))
    return f"is the staff's judgement; the model alone gives {alone}."


def chances(row: ExplainedRow) -> str:
    """The chances of missing the target, then the headline measure if it is none of those."""
    above, below, preferences = row.value(ABOVE), row.value(BELOW), row.wording.preferences
    others = [f"below it {chance(below)}"]
    rest = 1 - above - below
    if preferences.is_band or rest >= 0.005:
        others.append(f"{'inside' if preferences.is_band else 'exactly on'} it {chance(rest)}")
    first = f"The chance of {row.wording.name} above {row.wording.target()} is {chance(above)}"
    text, label = f"{', '.join([first, *others[:-1]])}, and {others[-1]}.", preferences.headline
    if label in (MEAN, BELOW, ABOVE, BALANCE):
        return text
    scale = Scale.of([row.spread], digits=2) if row.wording.is_level(label) else row.scale(label)
    return f"{text} {row.wording.statement(label, row.value(label), scale)}"


def balance(row: ExplainedRow, past: pd.Series) -> str:
    """`past` is the balance at earlier origins, which gives today's a scale."""
    value, scale = row.value(BALANCE), row.scale(BALANCE)
    if scale.is_zero(value):
        return "Under the chosen preferences, the balance of risk is even."
    text = (
        f"Under the chosen preferences, the balance of risk tilts to the "
        f"{'upside' if value > 0 else 'downside'} ({scale.signed(value)})"
    )
    if row.band_level is not None and row.value(BALANCE, "forecast_lower") < 0 < row.value(
        BALANCE, "forecast_upper"
    ):
        text += f", but its {100 * row.band_level:.4g}% band includes zero"
    if past.empty:
        return f"{text}."
    side, count = max(
        (("higher", (past < value).sum()), ("lower", (past > value).sum())), key=lambda pair: pair[1]
    )
    among = "all" if count == len(past) else f"{count} of the"
    return (
        f"{text}. That is {side} than the model's balance in {among} {len(past)} periods from "
        f"{span_of(past.index)}."
    )


def level_and_drivers(row: ExplainedRow, label: str, subject: str = "") -> str:
    """Where a measure stands against the average forecast's, and what puts it there."""
    gap, scale = row.value(label) - row.value(label, "baseline"), row.scale(label)
    points = " points" if row.wording.is_chance(label) else ""
    relation = f"{scale.signed(abs(gap)).lstrip('+')}{points} {'higher' if gap > 0 else 'lower'} than"
    relation = "the same as" if scale.is_zero(gap) else relation
    return (
        f"{subject or capital(row.wording.noun(label))} is {relation} in the average forecast of "
        f"{row.years}. " + _drivers(row, label, "is")
    )


def change_and_drivers(row: ExplainedRow, label: str, since: str, periods: tuple[str, str]) -> str:
    """`periods` are those that the old and the new forecast are for."""
    forecast, baseline = row.value(label), row.value(label, "baseline")
    new, old = map(row.scale(label).plain, (forecast, baseline))
    move = (
        "is unchanged at"
        if new == old
        else f"has {'risen' if forecast > baseline else 'fallen'} from {old} to"
    )
    apart = (
        f" The two forecasts are for different periods, {in_words(periods)}." if len(set(periods)) > 1 else ""
    )
    return f"Since {since}, {row.wording.noun(label)} {move} {new}.{apart} {_drivers(row, label, 'was')}"


def _drivers(row: ExplainedRow, label: str, verb: str) -> str:
    values, scale, supported = row.by_driver(label), row.scale(label), row.supported(label)
    sizes = values.abs().sort_values(ascending=False, kind="stable")
    visible = [name for name in sizes.index if not scale.is_zero(values[name])]
    ranked = [name for name in visible if name not in STEPS and sizes[name] >= _LEAST_SHARE * sizes.max()]

    def listed(names: list[str], numbers: pd.Series = values) -> str:
        return in_words([f"{name} ({scale.signed(numbers[name])})" for name in names])

    # The side of the net effect comes first.
    sides = [("up", 1), ("down", -1)][:: 1 if values.sum() >= 0 else -1]
    stated = {
        word: [name for name in ranked if supported[name] and values[name] * sign > 0][:_MOST_NAMED]
        for word, sign in sides
    }
    clauses = [f"{word} by {listed(names)}" for word, names in stated.items() if names]
    parts = [
        f"It {verb} pushed {', and '.join(clauses)}." if clauses else "No driver has a clear effect on it."
    ]
    if doubtful := [name for name in ranked if not supported[name]][: _MOST_NAMED + 1]:
        effect = (
            "The effect of {} is uncertain, and"
            if len(doubtful) == 1
            else "The effects of {} are uncertain, and"
        )
        parts.append(f"{effect.format(listed(doubtful))} could have the other sign.")
    for check in (RECENT, FILL):
        turning = row.turning(label, check)
        if names := [name for names in stated.values() for name in names if name in turning]:
            parts.append(
                f"{capital(row.check_in_words(check))}, the sign turns for {listed(names, turning)}."
            )
    if steps := [f"{scale.signed(values[name])} to {_STEPS[name]}" for name in STEPS if name in visible]:
        parts.append(f"Of the gap, {in_words(steps).replace(' to ', ' is due to ', 1)}.")
    return " ".join(parts)
