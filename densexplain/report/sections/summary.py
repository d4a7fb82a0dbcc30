"""The first section of a briefing: one printed page, which is also what the terminal shows.

Later sections say all of it again in full, so a sentence that finds no room here is not lost.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from densexplain import plot
from densexplain.common.periods import period_label
from densexplain.report.document import Figure, Section, Table
from densexplain.report.sections.calendar.events import events_row
from densexplain.report.sections.calendar.revision import revision_in_brief
from densexplain.report.sections.calendar.scenarios import largest_effect
from densexplain.report.sections.calendar.words import called
from densexplain.report.sections.calendar.years import years_table
from densexplain.report.sections.change import change_in_brief
from densexplain.report.sections.doubts import known_ahead
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words import sentences
from densexplain.report.words.brevity import CAUTION, MOST_WORDS, Need, Sentence, count_words, fitted
from densexplain.report.words.explained_row import STEPS, ExplainedRow
from densexplain.report.words.formatting import chance, in_words
from densexplain.report.words.wording import capital
from densexplain.study.analyses.analyst import Forecast
from densexplain.study.prepare.preferences import ABOVE, BALANCE, BELOW, MEAN

_PERIODS_BEFORE_THE_FAN = 20
_FIGURE_HEIGHT = 4.4
_HEADING = "In brief"


def summary_section(page: OutlookSections, cautions: Sequence[Sentence], *, grave: bool) -> Section:
    """`grave` cautions come before all else."""
    findings, risk, revision = page.findings, _main_risk(page), page.findings.revision
    years = None if findings.projected is None else years_table(page)
    exhibits: list[Figure | Table] = [*_figures(page, risk), *([years] if years else [])]
    topics = {
        "Outlook": [
            *_outlook(page),
            *_turning_point(page),
            *known_ahead(findings.setup, findings.vintage),
            *_assumptions(page),
            *_judgement(page),
        ],
        "Main risk": [*_risk(page, risk), *_tilt(page), *_events(page), *_scenarios(page)],
        "Drivers": _drivers(page, risk),
        "What changed": change_in_brief(page) if revision is None else revision_in_brief(page, revision),
        CAUTION: cautions,
    }
    # The heading and the captions count too, with their numbers.
    taken = sum(2 + count_words(text) for text in (_HEADING, *(each.caption for each in exhibits)))
    paragraphs = fitted(topics, MOST_WORDS - taken)
    paragraphs.sort(key=lambda text: not (text.kind == "warning" and grave))
    return Section("summary", _HEADING, [*paragraphs, *exhibits], finding=topics["Main risk"][0].text)


def _ends(page: OutlookSections) -> list[Forecast]:
    return [outlook.now for outlook in page.findings.detailed]


def _main_risk(page: OutlookSections) -> str:
    """The headline measure. The default one, the balance, has no unit, so a chance stands in for it."""
    preferences = page.preferences
    if preferences.headline != BALANCE or page.findings.setup.study.headline is not None:
        return preferences.headline
    if not preferences.chosen:
        return MEAN
    if preferences.balance.lower == preferences.balance.upper == 0:  # growth at risk: the fear is a fall
        return BELOW
    rows = [page.read(outlook.now) for outlook in page.outlooks]
    return max((ABOVE, BELOW), key=lambda label: sum(row.value(label) for row in rows))


def _outlook(page: OutlookSections) -> list[Sentence]:
    words, origin = page.wording, period_label(page.findings.vintage.origin)
    parts: list[str] = []
    for forecast in _ends(page):
        row = page.read(forecast)
        mean, interval = row.rounded(row.value(MEAN)), " to ".join(map(row.rounded, forecast.interval))
        named = "" if parts else "90% interval: "
        parts.append(f"{words.amount(mean, whole=not parts)} for {page.period(forecast)} ({named}{interval})")
    return [
        Sentence(f"The mean forecast of {words.name}, made with data up to {origin}, is {in_words(parts)}.")
    ]


def _turning_point(page: OutlookSections) -> list[Sentence]:
    """A peak or a trough that the two ends would hide, if it is beyond them by a twelfth of its interval."""
    ends = [page.read(each).value(MEAN) for each in _ends(page)]

    def beyond(forecast: Forecast) -> float:
        mean = page.read(forecast).value(MEAN)
        return max(mean - max(ends), min(ends) - mean)

    forecast = max((outlook.now for outlook in page.outlooks), key=beyond)
    row = page.read(forecast)
    if beyond(forecast) <= (forecast.interval[1] - forecast.interval[0]) / 12:
        return []
    turn = "peaks" if row.value(MEAN) > max(ends) else "bottoms out"
    return [Sentence(f"It {turn} at {row.spoken(MEAN)} for {page.period(forecast)}.", Need.USEFUL)]


def _assumptions(page: OutlookSections) -> list[Sentence]:
    projected = page.findings.projected
    if projected is None or projected.assumed is None:
        return []
    names = in_words([called(page, series) for series in projected.assumed.paths])
    return [
        Sentence(f"It rests on assumptions for {names}.", Need.USEFUL, Sentence("It rests on assumptions."))
    ]


def _judgement(page: OutlookSections) -> list[Sentence]:
    judged = [outlook.now for outlook in page.outlooks if outlook.now.shift is not None]
    if not judged:
        return []
    short = Sentence("It includes the staff's judgement.")
    if not any(forecast.shift is not None for forecast in _ends(page)):
        short = Sentence("The periods between include the staff's judgement.")
    largest = max(judged, key=lambda forecast: (not forecast.carried, abs(forecast.shift or 0)))
    text = sentences.judgement(largest, page.read(largest))
    moved = [each for each in judged if not page.read(each).scale(MEAN).is_zero(each.shift or 0)]
    if len(moved) > 1:
        text += f" Judgement moves {len(moved)} of the forecasts in all."
    return [Sentence(text, Need.USEFUL, short)]


def _risk(page: OutlookSections, label: str) -> list[Sentence]:
    """The measure at the first and the last horizon, and at its peak if a chance has one between them."""
    words, forecasts = page.wording, _ends(page)
    if label == BALANCE:
        return []
    label = ABOVE if label == MEAN else label
    if words.is_chance(label):
        peak = max((each.now for each in page.outlooks), key=lambda each: page.read(each).value(label))
        if page.read(peak).value(label) > 0.05 + max(page.read(each).value(label) for each in forecasts):
            forecasts.insert(1, peak)
    values = [f"{page.read(each).spoken(label)} for {page.period(each)}" for each in forecasts]
    median = "" if page.preferences.chosen or label not in (ABOVE, BELOW) else ", its historical median,"
    found = [Sentence(f"{capital(words.noun(label))}{median} is {in_words(values)}.")]
    if page.preferences.is_band and label in (ABOVE, BELOW):
        other = BELOW if label == ABOVE else ABOVE
        chances = in_words([chance(page.read(each).value(other)) for each in forecasts])
        found.append(Sentence(f"{capital(words.noun(other))} is {chances}.", Need.USEFUL))
    return found


def _tilt(page: OutlookSections) -> list[Sentence]:
    tilts = {page.period(each): sentences.tilt(page.read(each)) for each in _ends(page)}
    if len(set(tilts.values())) == 1:
        text = next(iter(tilts.values())) + (" in both periods" if len(page.outlooks) == 2 else "")
        text = text.replace("tilt in both periods", "tilt in either period")
        text += f" for {in_words(list(tilts))}" if len(page.outlooks) > 2 else ""
    else:
        text = ", and ".join(f"{tilt} for {period}" for period, tilt in tilts.items())
    is_the_risk = _main_risk(page) == BALANCE
    return [Sentence(f"The balance of risk {text}.", Need.ESSENTIAL if is_the_risk else Need.USEFUL)]


def _events(page: OutlookSections) -> list[Sentence]:
    """In the study's own order, since the first is the one that matters most to its author."""
    if page.findings.projected is None or page.findings.projected.events is None:
        return []
    row, names = events_row(page), list(page.findings.projected.agenda.events)
    needs = [Need.IMPORTANT] + [Need.DETAIL] * len(names)
    return [
        Sentence(f"{capital(row.wording.noun(name))} is {row.spoken(name)}.", need)
        for name, need in zip(names, needs, strict=False)
    ]


def _scenarios(page: OutlookSections) -> list[Sentence]:
    if page.findings.projected is None or (found := page.findings.projected.scenarios) is None:
        return []
    return [
        Sentence(f"{largest_effect(page, found, name, f'In the scenario “{name}”, the mean')}.", Need.DETAIL)
        for name in found.paths
    ]


def _clearest_effect(row: ExplainedRow, label: str) -> float:
    """The size of the largest effect of a predictor whose sign is sure."""
    return float((row.by_driver(label).abs() * row.supported(label)).drop(list(STEPS), errors="ignore").max())


def _explained(page: OutlookSections, label: str) -> Forecast:
    """The first or the last horizon, whichever has the larger clear effect."""
    return max(_ends(page), key=lambda forecast: _clearest_effect(page.read(forecast), label))


def _drivers(page: OutlookSections, risk: str) -> list[Sentence]:
    """Of the main risk; or of the mean, if only that has a predictor with a clear effect."""
    clear = (
        label
        for label in (risk, MEAN)
        if any(_clearest_effect(page.read(each), label) for each in _ends(page))
    )
    label = next(clear, risk)
    forecast = _explained(page, label)
    row = page.read(forecast)
    level = sentences.level(row, label, f"For {page.period(forecast)}, {page.wording.noun(label)}")
    unbanded = Sentence(sentences.NO_BANDS if row.band_level is None else "", Need.USEFUL)
    return [Sentence(level), *sentences.main_drivers(row, label, "is"), unbanded]


def _figures(page: OutlookSections, label: str) -> Iterator[Figure]:
    findings, words = page.findings, page.wording
    fan = partial(
        plot.outlook,
        [outlook.now.fan for outlook in page.outlooks],
        history=findings.observed.iloc[-max(_PERIODS_BEFORE_THE_FAN, 2 * page.outlooks[-1].horizon) :],
        previous=findings.previous_fans,
        beside=findings.setup.beside,
        target_band=page.preferences.mark,
        variable=words.name,
        unit=words.unit,
    )
    means = [
        f"{words.amount(page.read(each).rounded(page.read(each).value(MEAN)))} for {page.period(each)}"
        for each in _ends(page)
    ]
    finding = f"The mean forecast of {words.name} is {in_words(means)}"
    yield Figure("outlook", "The outlook.", fan, _FIGURE_HEIGHT, half=True, finding=finding)

    forecast = _explained(page, label)
    finding = sentences.finding(page.read(forecast), label, page.period(forecast))
    drivers = partial(
        plot.horizon_drivers,
        [words.drawable(outlook.now.risk, label) for outlook in page.outlooks],
        unit=words.unit_of(label, difference=True),
        colors=page.colors,
        title=f"Drivers of {words.noun(label)}",
    )
    yield Figure("outlook-drivers", "The drivers.", drivers, _FIGURE_HEIGHT, half=True, finding=finding)
