"""Reasons for caution that every kind of page has: old or partial data, and the warnings of the run."""

from collections.abc import Hashable, Iterable, Sequence

from densexplain.common.periods import period_label, period_number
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
    ends = {name: values.last_valid_index() for name, values in setup.table.items() if name in vintage.data}
    leads = {name: period_number(end) - period_number(origin) for name, end in ends.items()}
    lead = max(leads.values())
    if leads[vintage.target] < 1 and lead < 2:
        return []
    latest = [name for name in leads if leads[name] == lead]
    run_on = f"run to {period_label(ends[latest[0]])}"
    stale = f"the forecast starts from {period_label(origin)}, {periods(lead, origin)} earlier."
    named = f"The data on {_named(setup, latest)} {run_on}, but {stale}"
    return [Sentence(named, Need.USEFUL, Sentence(f"Some data {run_on}, but {stale}"))]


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
