"""The section of a briefing on scenarios."""

from functools import partial

import xarray as xr

from densexplain import plot
from densexplain.plot._data.folding import sign_in_doubt
from densexplain.report.document import Block, Figure, Section, Table, Text
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words.formatting import in_words
from densexplain.report.words.wording import capital
from densexplain.study.analyses.findings import Outlook
from densexplain.study.prepare.driver_names import label_of
from densexplain.study.prepare.preferences import BALANCE, MEAN


def scenario_section(page: OutlookSections) -> Section:
    findings, words = page.findings, page.wording
    study = findings.setup.study
    others = (
        "stay as they are"
        if study.dependence == "independent"
        else "respond as they have moved with it in the past"
    )
    blocks: list[Block] = [
        Text(
            "Each scenario changes the latest value of a series, before its transformation. The other "
            f"predictors {others}. The result is what the model would then forecast, which need not be the "
            "effect of such a shock."
        )
    ]
    for name, changes in findings.scenarios.items():
        stated = in_words(
            [f"{label_of(series, study.labels)} {change.text}" for series, change in changes.items()]
        )
        effects = " ".join(_effect(page, outlook, name) for outlook in findings.detailed)
        blocks.append(Text(f"{capital(name)}: {stated}. {effects}"))
    blocks += [_table(page, outlook) for outlook in findings.detailed]
    label = MEAN if page.preferences.headline == BALANCE else page.preferences.headline
    results = [words.drawable(each.scenarios, label) for each in page.outlooks if each.scenarios is not None]
    draw = partial(plot.scenarios, results, unit=words.unit_of(label), title=capital(words.noun(label)))
    blocks.append(Figure("scenarios", f"{capital(words.noun(label))} under each scenario.", draw, height=3.8))
    return Section("scenarios", "Scenarios", blocks)


def _effect(page: OutlookSections, outlook: Outlook, name: str) -> str:
    assert outlook.scenarios is not None
    one, row = outlook.scenarios.isel(row=0).sel(scenario=name, measure=MEAN), page.read(outlook.now)
    scale, period = row.scale(MEAN), page.wording.period(outlook.now.origin, outlook.horizon)
    if scale.is_zero(float(one["change"])):
        return f"The mean for {period} does not move."
    caveat = ", but even the sign is uncertain" if _in_doubt(one) else ""
    return (
        f"The mean for {period} moves by {scale.signed(float(one['change']))}, to "
        f"{page.wording.amount(scale.plain(float(one['value'])))}{caveat}."
    )


def _in_doubt(one: xr.Dataset) -> bool:
    return "change_lower" in one and bool(
        sign_in_doubt(one["change"], 0, (one["change_lower"], one["change_upper"]))
    )


def _table(page: OutlookSections, outlook: Outlook) -> Table:
    assert outlook.scenarios is not None
    row, result = page.read(outlook.now), outlook.scenarios.isel(row=0)
    values, changes, labels = result["value"].to_pandas(), result["change"].to_pandas(), row.leading()

    def cell(name: str, label: str) -> str:
        scale = row.scale(label)
        change = "" if name == values.index[0] else f"\n{scale.signed(changes.loc[name, label])}"
        if _in_doubt(result.sel(scenario=name, measure=label)) and not scale.is_zero(
            changes.loc[name, label]
        ):
            change = f"\n({change.strip()})"
        return scale.plain(values.loc[name, label]) + change

    caption = (
        f"The forecast for {page.wording.period(outlook.now.origin, outlook.horizon)}, with each change "
        "under it."
    )
    caption += " A change in brackets could have the other sign." * ("change_lower" in result)
    rows = [[name, *(cell(name, label) for label in labels)] for name in values.index]
    return Table(caption, ["Scenario", *map(page.wording.heading, labels)], rows, totals=(0,))
