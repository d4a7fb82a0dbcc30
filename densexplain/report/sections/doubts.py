"""Reasons for caution that every kind of page has: old or partial data, and the warnings of the run."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

from densexplain.common.periods import period_label, period_number
from densexplain.design.partial import PartOfPeriod
from densexplain.design.timeline import Vintage
from densexplain.report.words.brevity import Need, Sentence, caution
from densexplain.report.words.formatting import counted, in_words, periods
from densexplain.study.analyses.cautions import Caution, FarOutside
from densexplain.study.notes import Notes
from densexplain.study.prepare.driver_names import label_of
from densexplain.study.prepare.setup import Setup
from densexplain.toolkit.alerts import DataWarning

_MOST_NAMED = 8


def doubts(setup: Setup, vintage: Vintage, notes: Notes, own: Sequence[str] = ()) -> list[Sentence]:
    """The gravest first, with the page's `own` among them. The fixes are left to the annex."""
    raised = [*notes.of(FarOutside), *own, *notes.of(Caution, but=FarOutside)]
    first = len(notes.of(FarOutside))
    cautions = [caution(notes.without_fix.get(text, text), grave=n < first) for n, text in enumerate(raised)]
    in_annex = counted(len(notes.of(DataWarning)), "note")
    pointer = f"The annex has {in_annex} on the data and settings." if notes.of(DataWarning) else ""
    if notes.of(Warning, but=DataWarning):
        pointer = f"{pointer} The computation raised warnings; see the annex.".strip()
    return [
        *cautions[:first],
        *stale_origin(setup, vintage),
        *partial_periods(setup, vintage),
        *cautions[first:],
        *old_values(setup, vintage),
        Sentence(pointer),
    ]


def in_full(sentences: Iterable[Sentence]) -> list[str]:
    return [each.text for each in sentences if each.text]


def stale_origin(setup: Setup, vintage: Vintage) -> list[Sentence]:
    """If the data go on after an origin that the user did not choose. One early predictor is no news."""
    study, origin = setup.study, vintage.origin
    if (study.origin if study.page == "report" else study.end) is not None:
        return []
    ends = {name: setup.table[name].last_valid_index() for name in vintage.series}
    # A nowcast uses the period after its origin, so that one is not left unused.
    unused = {
        name: period_number(end) - period_number(origin) - (name in vintage.known_ahead)
        for name, end in ends.items()
    }
    if unused[vintage.target] < 1 and max(unused.values()) < 2:
        return []
    end = max(ends.values())
    latest, gap = [name for name in ends if ends[name] == end], period_number(end) - period_number(origin)
    run_on = f"run to {period_label(end)}"
    stale = f"the forecast starts from {period_label(origin)}, {periods(gap, origin)} earlier."
    named = f"The data on {_named(setup, latest)} {run_on}, but {stale}"
    return [Sentence(named, Need.USEFUL, Sentence(f"Some data {run_on}, but {stale}"))]


def partial_periods(setup: Setup, vintage: Vintage) -> list[Sentence]:
    """The series for which a part of a period stands in for the whole."""
    if not (parts := vintage.partly_observed):
        return []
    latest = period_label(max(part.period for part in parts.values()))
    full = f"The data are incomplete: they have only {_parts(setup, parts)}."
    return [Sentence(full, Need.IMPORTANT, Sentence(f"The data for {latest} are incomplete."))]


def known_ahead(setup: Setup, vintage: Vintage) -> list[Sentence]:
    """What a nowcast knows of the period after its origin."""
    if not (parts := vintage.known_ahead):
        return []
    short = Sentence("It also uses the partial data for the period after.")
    return [Sentence(f"It also uses {_parts(setup, parts)}.", Need.IMPORTANT, short)]


def _parts(setup: Setup, parts: Mapping[Hashable, PartOfPeriod]) -> str:
    by_part: dict[str, list[Hashable]] = {}
    for series, part in parts.items():
        by_part.setdefault(str(part), []).append(series)
    return ", and ".join(f"{part} for {_named(setup, series)}" for part, series in by_part.items())


def old_values(setup: Setup, vintage: Vintage) -> list[Sentence]:
    """The series whose latest value is older than the origin. Each is dated itself, and not by its group."""
    by_age: dict[int, list[Hashable]] = {}
    for series, age in vintage.ages.items():
        if age and (vintage.columns_of(series) or series == vintage.target):
            by_age.setdefault(age, []).append(series)
    if not by_age:
        return []
    dates = {age: period_label(vintage.origin - age) for age in sorted(by_age)}
    listed = "; ".join(f"{_named(setup, by_age[age])}, {date}" for age, date in dates.items())
    start = f"Some data are older than {period_label(vintage.origin)}"
    short = Sentence(f"{start}; the oldest end in {dates[max(dates)]}.", Need.WARNING)
    return [Sentence(f"{start}. The latest values are: {listed}.", Need.DETAIL, short)]


def _named(setup: Setup, series: list[Hashable]) -> str:
    if len(series) > _MOST_NAMED:
        return f"{len(series):,} series"
    return in_words([label_of(name, setup.study.labels) for name in series])
