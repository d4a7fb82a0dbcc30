"""The section of a briefing on how the forecast for the same periods has been revised."""

from collections.abc import Iterator
from functools import partial

from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, NEWS
from densexplain.common.periods import period_label
from densexplain.plot.over_periods import parts_by_period
from densexplain.report.document import Block, Figure, Section, Table, Text
from densexplain.report.sections.calendar import words
from densexplain.report.sections.change import what_differs
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words import sentences
from densexplain.report.words.brevity import Need, Sentence
from densexplain.report.words.explained_row import ExplainedRow
from densexplain.report.words.formatting import Scale, counted
from densexplain.report.words.wording import capital
from densexplain.study.prepare.preferences import MEAN
from densexplain.study.rounds.revision import Revision

_STEPS = (
    "Revisions are the effect of today's data on the last round's set-up, over the periods that it had. "
    "Sample is that of going to this round's set-up. News is what the last round would have made of each "
    "series' outturn, against what it expected; for a risk, it includes the uncertainty that the outturn "
    "ends. Re-estimation is the rest: the model is fitted again, and forecasts from a later period."
)
_MOST_SURPRISES = 24


def revision_section(page: OutlookSections, revision: Revision) -> Section:
    rows, headline = revision_rows(page, revision), page.preferences.headline
    between_rounds = page.findings.previous is not None
    blocks: list[Block] = [_every_period(page, rows), _figure(page, revision)]
    for label in dict.fromkeys([MEAN, headline]):
        period = _largest(rows, label)
        blocks.append(Text(revision_in_words(page, rows[period], label, period)))
    period, origins = _largest(rows, MEAN), map(period_label, (revision.origin, page.findings.vintage.origin))
    ends = (
        ("Last round", "This round") if between_rounds else tuple(f"Made in {origin}" for origin in origins)
    )
    leading = page.read(page.outlooks[0].now).leading()
    blocks.append(rows[period].table(f"The revision for {period}.", leading, ends=(ends[0], ends[1])))
    blocks += _surprises(page, revision)
    blocks += what_differs(page) if between_rounds and not has_change_by_horizon(page) else []
    blocks.append(Text(_note(page, revision), "note"))
    return Section("revision", "Since the last round" if between_rounds else "What changed, and why", blocks)


def has_change_by_horizon(page: OutlookSections) -> bool:
    """That section compares different periods, so a round on the calendar does without it."""
    findings = page.findings
    if findings.revision is not None:
        return findings.since is not None and findings.projected is None
    return findings.projected is None or findings.since is not None or page.outlooks[0].change is not None


def revision_in_brief(page: OutlookSections, revision: Revision) -> list[Sentence]:
    """The largest revision of the mean, for whatever period."""
    rows = revision_rows(page, revision)
    period = _largest(rows, MEAN)
    row, since = rows[period], f"Since {since_when(page, briefly=True)}"
    start, end = (row.rounded(row.value(MEAN, name)) for name in ("baseline", "forecast"))
    if start == end:
        return [Sentence(f"{since}, the mean is little changed for each period.", Need.IMPORTANT)]
    verb = "risen" if _size(row, MEAN) > 0 else "fallen"
    moved = f"{since}, the mean for {period} has {verb} from {start} to {end}"
    moved += ", the largest revision." if len(rows) > 1 else "."
    return [Sentence(moved, Need.IMPORTANT), *sentences.main_drivers(row, MEAN, "was")]


def revision_in_words(page: OutlookSections, row: ExplainedRow, label: str, period: str = "") -> str:
    """The steps rank with the news, since a new fit or new judgement may be most of a revision."""
    old, new = (row.scale(label).plain(row.value(label, end)) for end in ("baseline", "forecast"))
    subject = f"Since {since_when(page)}, {row.wording.noun(label)}{period and ' for ' + period}"
    if old == new:
        return f"{subject} is unchanged at {new}."
    verb = "risen" if _size(row, label) > 0 else "fallen"
    return f"{subject} has {verb} from {old} to {new}. {sentences.main_drivers(row, label, 'was')[0].text}"


def revision_rows(page: OutlookSections, revision: Revision) -> dict[str, ExplainedRow]:
    result = revision.effects.periods
    return {str(period): words.period_row(page, result, period) for period in result["period"].to_numpy()}


def since_when(page: OutlookSections, *, briefly: bool = False) -> str:
    findings = page.findings
    assert findings.revision is not None
    made = period_label(findings.revision.origin)
    if findings.previous is not None:
        return f"the last round ({made})" if briefly else f"the last round, made in {made}"
    if findings.setup.as_known:
        return made if briefly else f"the model's forecast of {made}"
    return (
        f"{made} (rebuilt from today's revised data)"
        if briefly
        else f"the model's forecast of {made}, as rebuilt from today's revised data"
    )


def _size(row: ExplainedRow, label: str) -> float:
    return row.value(label) - row.value(label, "baseline")


def _largest(rows: dict[str, ExplainedRow], label: str) -> str:
    return max(rows, key=lambda period: abs(_size(rows[period], label)))


def _every_period(page: OutlookSections, rows: dict[str, ExplainedRow]) -> Table:
    labels, lines = list(dict.fromkeys([MEAN, page.preferences.headline])), []
    for period, row in rows.items():
        lines.append([period])
        for label in labels:
            scale = row.scale(label)
            lines[-1] += [scale.plain(row.value(label, end)) for end in ("baseline", "forecast")]
            lines[-1].append(scale.signed(_size(row, label)))
    header = ["Period"]
    for label in labels:
        header += [f"{page.wording.heading(label)}, before", "Now", "Change"]
    caption = "The forecast for the same periods, before and now. The largest change in the mean is in bold."
    return Table(caption, header, lines, totals=(list(rows).index(_largest(rows, MEAN)),))


def _figure(page: OutlookSections, revision: Revision) -> Figure:
    """Of the horizons alone: a year is no further point on their axis. A step that is nil has no bar."""
    result, origin = revision.effects.periods.sel(measure=MEAN), page.findings.vintage.origin
    horizons = [period_label(outlook.now.period) for outlook in page.outlooks]
    result = result.sel(
        period=[each for each in result["period"].to_numpy() if each in horizons] or slice(None)
    )
    sizes = abs(result["contribution"]).max("period")
    result = result.isel(driver=(sizes >= 1e-9 * sizes.max()).to_numpy())
    own = {**page.colors, words.called(page, page.findings.vintage.target): _own_color(page)}
    draw = partial(
        parts_by_period,
        result,
        total="The revision",
        title=f"What revised the mean forecast of {page.wording.name}",
        subtitle=f"The forecast made in {period_label(origin)}, less that of {period_label(revision.origin)}",
        ylabel=capital(page.wording.unit_of(MEAN, difference=True) or "change"),
        colors={
            name: color for name in result["driver"].to_numpy() if (color := own.get(name.removeprefix(NEWS)))
        },
    )
    finding = revision_in_brief(page, revision)[0].text.rstrip(".")
    return Figure(
        "revision", "The revision of the mean for each period, and its parts.", draw, 4.2, finding=finding
    )


def _own_color(page: OutlookSections) -> object:
    """News on the target has the colour of its own past."""
    return next((color for name, color in page.colors.items() if name.startswith("past ")), None)


def _surprises(page: OutlookSections, revision: Revision) -> Iterator[Table]:
    rows = []
    for one in revision.surprises[:_MOST_SURPRISES]:
        spread = (one.interval[1] - one.interval[0]) / 3
        scale = (
            Scale.of([spread], digits=2) if spread > 1e-9 * abs(one.expected) else Scale.of([one.expected])
        )
        rows.append(
            [
                words.called(page, one.series),
                period_label(one.period),
                scale.plain(one.expected),
                " to ".join(map(scale.plain, one.interval)),
                scale.plain(one.outcome),
                scale.signed(one.outcome - one.expected),
            ]
        )
    if rows:
        caption = "The news: each series as the model sees it, after its transformation."
        if len(revision.surprises) > len(rows):
            caption += " The table surprises.csv has them all."
        header = ["Series", "Period", "Expected", "90% interval", "Outturn", "Surprise"]
        yield Table(caption, header, rows, labels=2)


def _note(page: OutlookSections, revision: Revision) -> str:
    note, drivers = _STEPS, revision.effects.periods["driver"].to_numpy()
    if page.findings.previous is None and (ASSUMPTIONS in drivers or JUDGEMENT in drivers):
        note += " The earlier forecast is the model's own, so any assumptions and judgement count as new."
    if revision.unmeasured:
        note += f" It also holds the news on {counted(revision.unmeasured, 'further predictor')}."
    return note
