"""Plain sentences made from the numbers. They assume nothing about the series, its sign or its target.

A driver is said to push only if its sign is sure. Other large ones are named too, as uncertain.
"""

import math

import pandas as pd

from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, KNOWN, RE_ESTIMATION, REVISIONS, SAMPLE
from densexplain.common.periods import period_label
from densexplain.report.words.brevity import Need, Sentence
from densexplain.report.words.explained_row import STEPS, ExplainedRow, span_of
from densexplain.report.words.formatting import Scale, chance, in_words
from densexplain.report.words.wording import capital
from densexplain.study.analyses.analyst import INTERVAL, Forecast
from densexplain.study.analyses.robustness import FILL, RECENT
from densexplain.study.prepare.preferences import ABOVE, BALANCE, BELOW, MEAN, has_no_risk

NO_BANDS = "The drivers have no bands, so how sure they are is unknown."
_MOST_NAMED = 2
# A driver with less than this share of the largest one's effect is not worth a mention.
_LEAST_SHARE = 0.1
# A balance within this share of its two sides' sum is even, and two balances that close are alike.
_NOISE = 0.05
_STEPS = {
    KNOWN: "the periods already known",
    REVISIONS: "revisions to the data",
    SAMPLE: "changes to the sample or the set-up",
    RE_ESTIMATION: "fitting the model again",
    ASSUMPTIONS: "the assumptions",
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
        f"{row.wording.fill()} {bands if row.band_level is None else ''}"
    ).strip()


def central(forecast: Forecast, row: ExplainedRow) -> str:
    words, (low, high) = row.wording, map(row.rounded, forecast.interval)
    text = (
        f"The forecast of {words.name} for {words.period(forecast.origin, forecast.fit.horizon)}, made with "
        f"data up to {period_label(forecast.origin)}, has a mean of "
        f"{words.amount(row.rounded(row.value(MEAN)), whole=True)} and a {INTERVAL[1] - INTERVAL[0]:.0%} "
        f"interval from {low} to {high}."
    )
    if forecast.shift is not None:
        text += f" That mean {_is_judged(forecast, row)}"
    return text + (
        "" if math.isnan(forecast.outcome) else f" The outcome was {row.rounded(forecast.outcome)}."
    )


def judgement(forecast: Forecast, row: ExplainedRow) -> str:
    mean = row.rounded(row.value(MEAN))
    period = row.wording.period(forecast.origin, forecast.fit.horizon)
    return f"The mean of {mean} for {period} {_is_judged(forecast, row)}"


def _is_judged(forecast: Forecast, row: ExplainedRow) -> str:
    alone = row.rounded(row.value(MEAN) - (forecast.shift or 0))
    source = (
        "follows from the staff's judgement of other periods"
        if forecast.carried
        else "is the staff's judgement"
    )
    model = "on the assumptions, the model" if ASSUMPTIONS in row.by_driver(MEAN) else "the model alone"
    return f"{source}; {model} gives {alone}."


def chances(row: ExplainedRow) -> str:
    """The chances of missing the target, then the headline measure if it is none of those."""
    above, below, preferences = row.value(ABOVE), row.value(BELOW), row.wording.preferences
    others = [f"below it {chance(below)}"]
    rest = 1 - above - below
    if preferences.is_band or rest >= 0.005:
        others.append(f"{'inside' if preferences.is_band else 'exactly on'} it {chance(rest)}")
    first = f"The chance of {row.wording.name} above {row.wording.target()} is {chance(above)}"
    if preferences.chosen and preferences.balance.lower == preferences.balance.upper == 0:
        first = f"{capital(row.wording.noun(BELOW))} is {chance(below)}"
        others = [f"{row.wording.noun(ABOVE)} {chance(above)}"]
    text, label = f"{', '.join([first, *others[:-1]])}, and {others[-1]}.", preferences.headline
    if label in (MEAN, BELOW, ABOVE, BALANCE):
        return text
    scale = Scale.of([row.spread], digits=2) if row.wording.is_level(label) else row.scale(label)
    return f"{text} {row.wording.statement(label, row.value(label), scale)}"


def tilt(row: ExplainedRow) -> str:
    """What the balance of risk does. It tilts only if its band and the size of its two sides agree."""
    value = row.value(BALANCE)
    if has_no_risk(row.row["forecast"].to_series()):
        return "is negligible"
    if row.scale(BALANCE).is_zero(value):
        return "is even"
    if any(end * value <= 0 for end in _balance_band(row)):
        return "has no clear tilt"
    if abs(value) <= _NOISE * row.gross_risk:
        return "is about even"
    return f"tilts to the {'upside' if value > 0 else 'downside'}"


def balance(row: ExplainedRow, past: pd.Series) -> str:
    """`past` is the balance at earlier origins, which gives today's a scale."""
    scale, detail = row.scale(BALANCE), ""
    if tilt(row) == "is negligible":
        return "The balance of risk is negligible, since the forecast leaves almost no chance of a miss."
    if tilt(row) != "is even":
        detail = scale.signed(row.value(BALANCE))
        if band := _balance_band(row):
            detail += f"; {100 * (row.band_level or 0):.4g}% band: {' to '.join(map(scale.signed, band))}"
        detail = f" ({detail})"
    return (
        f"Under the chosen preferences, the balance of risk {tilt(row)}{detail}. {_rank(row, past)}".strip()
    )


def _balance_band(row: ExplainedRow) -> list[float]:
    ends = ("forecast_lower", "forecast_upper")
    return [] if row.band_level is None else [row.value(BALANCE, end) for end in ends]


def _rank(row: ExplainedRow, past: pd.Series) -> str:
    """Today's balance among the past ones. It is a record only if it is clear of them all."""
    if len(past := past.dropna()) < 2:
        return ""
    value, scale = row.value(BALANCE), row.scale(BALANCE)
    noise = _NOISE * row.gross_risk
    low, high = min([value - noise, *_balance_band(row)]), max([value + noise, *_balance_band(row)])
    among = f"{len(past)} periods from {span_of(past.index)}"
    alike = (past - value).abs() <= noise
    if alike.sum() >= len(past) / 2:
        count = "all" if alike.all() else f"{alike.sum()} of the"
        return f"That is about the same as the model's balance in {count} {among}."
    gaps = (value - past)[~(value - past).map(scale.is_zero)]
    side, count = max((("high", (gaps > 0).sum()), ("low", (gaps < 0).sum())), key=lambda pair: pair[1])
    if count < len(past):
        return f"That is {side}er than the model's balance in {count} of the {among}."
    if past.between(low, high).any():
        return f"That is among the model's {side}est balances in the {among}, but no clear record."
    return f"That is {side}er than the model's balance in all {among}."


def level(row: ExplainedRow, label: str, subject: str = "") -> str:
    """Where a measure stands against the average forecast's."""
    gap, scale = row.value(label) - row.value(label, "baseline"), row.scale(label)
    points = " points" if row.wording.is_chance(label) else ""
    relation = f"{scale.signed(abs(gap)).lstrip('+')}{points} {'higher' if gap > 0 else 'lower'} than"
    relation = "the same as" if scale.is_zero(gap) else relation
    return (
        f"{subject or capital(row.wording.noun(label))} is {relation} in the average forecast of {row.years}."
    )


def level_and_drivers(row: ExplainedRow, label: str, subject: str = "") -> str:
    return f"{level(row, label, subject)} {_drivers(row, label, 'is')}"


def finding(row: ExplainedRow, label: str, period: str) -> str:
    """A measure and its largest driver as a slide's title. Only an unqualified driver is named."""
    text = f"{capital(row.wording.noun(label))} is {row.spoken(label)} for {period}"
    first = next(iter(_visible(row, label)), None)
    if first is None or not row.supported(label)[first] or _turns(row, label, [first]):
        return text
    return (
        f"{text}, pushed {'up' if row.by_driver(label)[first] > 0 else 'down'} by {_STEPS.get(first, first)}"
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


def main_drivers(row: ExplainedRow, label: str, verb: str) -> list[Sentence]:
    """The drivers for a first page, with what qualifies them. Steps such as judgement count as drivers."""

    def worded(most: int) -> str:
        ranked = _worth_naming(row, label, _visible(row, label))
        stated, supported = _stated(row, label, ranked, most), row.supported(label)
        parts = [_pushed(row, label, stated, verb)]
        # A clear driver is never left to look like the main one while a larger one is in doubt.
        if ranked and not supported[ranked[0]]:
            parts.append(f"The largest effect, of {_listed(row, label, ranked[:1])}, is uncertain.")
        return " ".join([*parts, *_turns(row, label, [name for names in stated.values() for name in names])])

    return [Sentence(worded(_MOST_NAMED), Need.DETAIL, Sentence(worded(1), Need.IMPORTANT))]


def _drivers(row: ExplainedRow, label: str, verb: str) -> str:
    values, scale, supported = row.by_driver(label), row.scale(label), row.supported(label)
    visible = _visible(row, label)
    ranked = _worth_naming(row, label, [name for name in visible if name not in STEPS])
    stated = _stated(row, label, ranked, _MOST_NAMED)
    has_steps = any(name in STEPS for name in visible)
    parts = [_pushed(row, label, stated, verb, "predictor" if has_steps else "driver")]
    if doubtful := [name for name in ranked if not supported[name]][: _MOST_NAMED + 1]:
        effect = "effect of {} is" if len(doubtful) == 1 else "effects of {} are"
        parts.append(
            f"The {effect.format(_listed(row, label, doubtful))} uncertain, and could have the other sign."
        )
    parts += _turns(row, label, [name for names in stated.values() for name in names])
    steps = [
        f"{scale.signed(values[name])} {'to' if place else 'is due to'} {_STEPS[name]}"
        + ("" if supported[name] else " (of uncertain sign)")
        for place, name in enumerate(name for name in STEPS if name in visible)
    ]
    return " ".join([*parts, *([f"Of the gap, {in_words(steps)}."] if steps else [])])


def _visible(row: ExplainedRow, label: str) -> list[str]:
    """The drivers that do not round to zero, largest first."""
    sizes, scale = row.by_driver(label).abs().sort_values(ascending=False, kind="stable"), row.scale(label)
    return [name for name, size in sizes.items() if not scale.is_zero(size)]


def _worth_naming(row: ExplainedRow, label: str, visible: list[str]) -> list[str]:
    """Those that are not dwarfed by the largest, and the largest clear one even if it is."""
    sizes, supported = row.by_driver(label).abs(), row.supported(label)
    clearest = next((name for name in visible if supported[name]), None)
    return [name for name in visible if sizes[name] >= _LEAST_SHARE * sizes.max() or name == clearest]


def _stated(row: ExplainedRow, label: str, ranked: list[str], most: int) -> dict[str, list[str]]:
    """The largest clear drivers on each side. The side of the net effect comes first."""
    values, supported = row.by_driver(label), row.supported(label)
    sides = [("up", 1), ("down", -1)][:: 1 if values.sum() >= 0 else -1]
    return {
        word: [name for name in ranked if supported[name] and values[name] * sign > 0][:most]
        for word, sign in sides
    }


def _pushed(
    row: ExplainedRow, label: str, stated: dict[str, list[str]], verb: str, kind: str = "driver"
) -> str:
    clauses = [f"{word} by {_listed(row, label, names)}" for word, names in stated.items() if names]
    return (
        f"It {verb} pushed {', and '.join(clauses)}." if clauses else f"No {kind} has a clear effect on it."
    )


def _turns(row: ExplainedRow, label: str, names: list[str]) -> list[str]:
    """A sentence for each other choice under which one of these drivers has the other sign."""
    turned = {check: row.turning(label, check) for check in (RECENT, FILL)}
    return [
        f"{capital(row.check_in_words(check))}, the sign turns for {_listed(row, label, found, values)}."
        for check, values in turned.items()
        if (found := [name for name in names if name in values])
    ]


def _listed(row: ExplainedRow, label: str, names: list[str], values: pd.Series | None = None) -> str:
    values, scale = row.by_driver(label) if values is None else values, row.scale(label)
    return in_words([f"{_STEPS.get(name, name)} ({scale.signed(values[name])})" for name in names])
