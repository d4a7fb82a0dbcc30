"""Plain sentences made from the numbers. They assume nothing about the series, its sign or its target."""

import math

from densexplain.report.findings import INTERVAL, Forecast
from densexplain.report.formatting import Scale, chance, in_words, with_unit
from densexplain.report.preferences import ABOVE, BALANCE, BELOW, MEAN
from densexplain.report.reading import Reading

TERMS = (
    "The average forecast is what the same model gives, on average, for the predictors of earlier periods. "
    "A driver's contribution is its part of the gap between two forecasts. It describes the model, and is "
    "not a cause."
)
_MOST_NAMED = 2
# A driver with less than this share of the largest one's effect is not worth a mention.
_LEAST_SHARE = 0.1


def headline(forecast: Forecast, reading: Reading, unit: str | None) -> str:
    scale = Scale.of([reading.spread], digits=2)
    low, high = map(scale.plain, forecast.interval)
    outcome = "" if math.isnan(forecast.outcome) else f" The outcome was {scale.plain(forecast.outcome)}."
    return (
        f"The forecast of {forecast.fit.vintage.observed.name} for {forecast.period}, made with data up to "
        f"{forecast.origin}, has a mean of {with_unit(scale.plain(reading.value(MEAN)), unit)} and a "
        f"{INTERVAL[1] - INTERVAL[0]:.0%} interval from {low} to {high}.{outcome}"
    )


def chances(reading: Reading) -> str:
    above, below = reading.value(ABOVE), reading.value(BELOW)
    others = [f"below it {chance(below)}"]
    rest = 1 - above - below
    if reading.preferences.is_band or rest >= 0.005:
        others.append(f"{'inside' if reading.preferences.is_band else 'exactly on'} it {chance(rest)}")
    first = f"The chance of an outcome above {reading.preferences.target_phrase()} is {chance(above)}"
    return f"{', '.join([first, *others[:-1]])}, and {others[-1]}."


def balance(reading: Reading) -> str:
    value, scale = reading.value(BALANCE), reading.scale(BALANCE)
    if scale.is_zero(value):
        return "Under the chosen preferences, the balance of risk is even."
    sentence = (
        f"Under the chosen preferences, the balance of risk tilts to the "
        f"{'upside' if value > 0 else 'downside'} ({scale.signed(value)})"
    )
    if reading.band_level is not None:
        lower, upper = (reading.value(BALANCE, f"forecast_{end}") for end in ("lower", "upper"))
        if lower < 0 < upper:
            return f"{sentence}, but its {100 * reading.band_level:.4g}% band includes zero."
    return f"{sentence}."


def level_and_drivers(reading: Reading, label: str, subject: str = "") -> str:
    """Where a measure stands against the average forecast's, and what puts it there."""
    gap, scale = reading.value(label) - reading.value(label, "baseline"), reading.scale(label)
    relation = f"{scale.plain(abs(gap))} {'higher' if gap > 0 else 'lower'} than"
    if scale.is_zero(gap):
        relation = "the same as"
    subject = subject or f"The {label}"
    return f"{subject} is {relation} in the average forecast. {_drivers(reading, label, 'is')}"


def change_and_drivers(reading: Reading, label: str, previous_origin: object) -> str:
    forecast, baseline = reading.value(label), reading.value(label, "baseline")
    new, old = map(reading.scale(label).plain, (forecast, baseline))
    move = (
        "is unchanged at"
        if new == old
        else f"has {'risen' if forecast > baseline else 'fallen'} from {old} to"
    )
    return f"Since the forecast made in {previous_origin}, the {label} {move} {new}. " + _drivers(
        reading, label, "was"
    )


def _drivers(reading: Reading, label: str, verb: str) -> str:
    values, scale = reading.by_driver(label), reading.scale(label)
    sizes = values.abs()
    clear = (sizes >= _LEAST_SHARE * sizes.max()) & ~(sizes <= 2 * reading.by_driver(label, "stderr"))
    ranked = [
        name for name in sizes[clear].sort_values(ascending=False).index if not scale.is_zero(values[name])
    ]
    if not ranked:
        return "No driver has a clear effect on it."
    # The side of the net effect comes first.
    sides = [("up", 1), ("down", -1)][:: 1 if values.sum() >= 0 else -1]
    clauses = []
    for word, sign in sides:
        names = [name for name in ranked if values[name] * sign > 0][:_MOST_NAMED]
        if names:
            listed = in_words([f"{name} ({scale.signed(values[name])})" for name in names])
            clauses.append(f"{word} most by {listed}")
    return f"It {verb} pushed {', and '.join(clauses)}."
