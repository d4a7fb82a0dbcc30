"""The section of a briefing on scenarios."""

from collections.abc import Iterator
from functools import partial

from densexplain import plot
from densexplain.report.document import Block, Figure, Section, Table, Text
from densexplain.report.sections.calendar.scenarios import (
    beyond_the_horizons,
    in_doubt,
    largest_effect,
    path_scenarios,
)
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words.formatting import in_words
from densexplain.report.words.wording import capital
from densexplain.study.analyses.outlooks import Outlook
from densexplain.study.prepare.driver_names import label_of
from densexplain.study.prepare.preferences import BALANCE, MEAN


def scenario_section(page: OutlookSections) -> Section:
    findings, words = page.findings, page.wording
    paths = None if findings.projected is None else findings.projected.scenarios
    blocks: list[Block] = [*_of_one_period(page), *(path_scenarios(page, paths) if paths else ())]
    blocks += [_table(page, outlook) for outlook in findings.detailed]
    label = MEAN if page.preferences.headline == BALANCE else page.preferences.headline
    results = [words.drawable(each.scenarios, label) for each in page.outlooks if each.scenarios is not None]
    draw = partial(plot.scenarios, results, unit=words.unit_of(label), title=capital(words.noun(label)))
    finding = ""
    if paths is not None:
        name = next(iter(paths.paths))
        finding = f"{capital(name)}: t{largest_effect(page, paths, name)[1:]}"
    caption = f"{capital(words.noun(label))} under each scenario."
    blocks.append(Figure("scenarios", caption, draw, height=3.8, finding=finding))
    return Section("scenarios", "Scenarios", [*blocks, *(beyond_the_horizons(page, paths) if paths else ())])


def _of_one_period(page: OutlookSections) -> Iterator[Text]:
    findings, study = page.findings, page.findings.setup.study
    if not findings.scenarios:
        return
    each = "Each scenario" if len(findings.scenarios) == len(study.scenarios) else "A scenario of one period"
    others = (
        "stay as they are"
        if study.dependence == "independent"
        else "respond as they have moved with it in the past"
    )
    yield Text(
        f"{each} changes the latest value of a series, before its transformation. The other predictors "
        f"{others}. The result is what the model would then forecast, which need not be the effect of such a "
        "shock."
    )
    for name, changes in findings.scenarios.items():
        stated = in_words(
            [f"{label_of(series, study.labels)} {change.text}" for series, change in changes.items()]
        )
        effects = " ".join(_effect(page, outlook, name) for outlook in findings.detailed)
        yield Text(f"{capital(name)}: {stated}. {effects}")


def _effect(page: OutlookSections, outlook: Outlook, name: str) -> str:
    assert outlook.scenarios is not None
    one, row = outlook.scenarios.isel(row=0).sel(scenario=name, measure=MEAN), page.read(outlook.now)
    scale, period = row.scale(MEAN), page.wording.period(outlook.now.origin, outlook.horizon)
    if scale.is_zero(float(one["change"])):
        return f"The mean for {period} does not move."
    caveat = ", but even the sign is uncertain" if in_doubt(one) else ""
    return (
        f"The mean for {period} moves by {scale.signed(float(one['change']))}, to "
        f"{page.wording.amount(scale.plain(float(one['value'])))}{caveat}."
    )


def _table(page: OutlookSections, outlook: Outlook) -> Table:
    assert outlook.scenarios is not None
    row, result = page.read(outlook.now), outlook.scenarios.isel(row=0)
    values, changes, labels = result["value"].to_pandas(), result["change"].to_pandas(), row.leading()

    def cell(name: str, label: str) -> str:
        scale = row.scale(label)
        change = "" if name == values.index[0] else f"\n{scale.signed(changes.loc[name, label])}"
        if in_doubt(result.sel(scenario=name, measure=label)) and not scale.is_zero(changes.loc[name, label]):
            change = f"\n({change.strip()})"
        return scale.plain(values.loc[name, label]) + change

    caption = (
        f"The forecast for {page.wording.period(outlook.now.origin, outlook.horizon)}, with each change "
        "under it."
    )
    caption += " A change in brackets could have the other sign." * ("change_lower" in result)
    rows = [[name, *(cell(name, label) for label in labels)] for name in values.index]
    return Table(caption, ["Scenario", *map(page.wording.heading, labels)], rows, totals=(0,))
