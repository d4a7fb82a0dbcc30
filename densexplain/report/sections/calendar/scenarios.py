"""What a briefing says of the scenarios that are paths."""

from collections.abc import Iterator

import xarray as xr

from densexplain.plot._data.folding import sign_in_doubt
from densexplain.report.document import Block, Figure, Table, Text, file_stems
from densexplain.report.sections.calendar import words
from densexplain.report.sections.calendar.assumptions import level_figure
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words.formatting import CHANCES, Scale, chance, in_words
from densexplain.report.words.wording import capital
from densexplain.study.prepare.preferences import MEAN
from densexplain.study.projected.what_if import CENTRAL, Scenarios


def path_scenarios(page: OutlookSections, found: Scenarios) -> Iterator[Block]:
    """Each scenario in words, and the figures of their paths."""
    agenda = words.projected(page).agenda
    yield Text(
        "A scenario over several periods changes a series' central path: the assumed one, or else the median "
        f"forecast. The other joint series respond. {words.what_a_path_does(page)}"
    )
    for name, stated in agenda.scenarios.items():
        changes = in_words([f"{words.called(page, series)} {path.text}" for series, path in stated.items()])
        yield Text(
            f"{capital(name)}: {changes}. {largest_effect(page, found, name)}. "
            f"{words.rarity(found.rarity[name])}"
        )
    stems = file_stems([words.called(page, series) for series in found.central])
    for series, fan in found.central.items():
        paths = {name: each[series] for name, each in found.paths.items() if series in each}
        draw, name = (
            level_figure(page, series, fan, paths, "this round's forecast"),
            words.called(page, series),
        )
        caption = f"The path of {name} in each scenario."
        yield Figure(f"scenario-paths-{stems[name]}", caption, draw, 3.4, half=len(stems) > 1)


def largest_effect(page: OutlookSections, found: Scenarios, name: str, subject: str = "") -> str:
    subject = subject or f"The mean of {page.wording.name}"
    effects = found.effects.periods.sel(scenario=name, measure=MEAN)
    one = effects.isel(period=int(abs(effects["change"]).to_numpy().argmax()))
    scale = _scale(page)
    if scale.is_zero(float(one["change"])):
        return f"{subject} does not move"
    return (
        f"{subject} moves most for {one['period'].item()}, by "
        f"{scale.signed(float(one['change']))} to {page.wording.amount(scale.plain(float(one['value'])))}"
        + (", but even the sign is uncertain" if in_doubt(one) else "")
    )


def beyond_the_horizons(page: OutlookSections, found: Scenarios) -> Iterator[Block]:
    """The years and the events under each scenario, and the risk that the scenarios leave out."""
    asked, effects = words.projected(page).questions, found.effects
    years = [label for label, reading in asked.periods.items() if reading.length > 1 and label.isdecimal()]
    columns = {
        f"Mean, {year}": (effects.periods.sel(period=year, measure=MEAN), _scale(page)) for year in years
    }
    if effects.events is not None:
        columns |= {
            f"Chance of “{name}”": (effects.events.sel(measure=name), CHANCES) for name in asked.events
        }
    if columns:
        names = effects.periods["scenario"].to_numpy().tolist()
        rows = [
            [
                name,
                *(
                    _cell(one.sel(scenario=name), scale, first=name == names[0])
                    for one, scale in columns.values()
                ),
            ]
            for name in names
        ]
        subject = in_words(["calendar years"] * bool(years) + ["events"] * bool(asked.events))
        caption = f"The {subject} in each scenario, with each change under it."
        caption += " A change in brackets could have the other sign." * any(
            "(" in cell for row in rows for cell in row[1:]
        )
        yield Table(caption, ["Scenario", *columns], rows, totals=(0,))
    yield Text("What the scenarios leave out", "heading")
    yield Text(_left_out(page, found))


def _left_out(page: OutlookSections, found: Scenarios) -> str:
    mixture, assumed = found.mixture, words.projected(page).projection.assumed
    names = [f"the {CENTRAL}", *(f"“{name}”" for name in found.paths)]
    weights = in_words(
        [f"{weight:.0%} on {name}" for name, weight in zip(names, mixture.weights, strict=True)]
    )
    freed = [words.called(page, series) for series in found.central if series in assumed]
    without = f", with nothing assumed of {in_words(freed)}," if freed else ""
    return (
        f"The mix that best matches the forecast for {found.matched}{without} puts {weights}. It leaves out "
        f"{chance(mixture.left_out)} of that forecast's probability. Of the lowest tenth of outcomes it "
        f"misses {chance(mixture.lowest)}, and of the highest tenth {chance(mixture.highest)}. A large share "
        "on one side means that the scenarios tell no story for much of the risk there. The weights are not "
        "the scenarios' chances."
    )


def _scale(page: OutlookSections) -> Scale:
    return Scale.of([page.read(outlook.now).spread for outlook in page.outlooks])


def _cell(one: xr.Dataset, scale: Scale, *, first: bool) -> str:
    value, change = scale.plain(float(one["value"])), scale.signed(float(one["change"]))
    if first:
        return value
    return (
        f"{value}\n({change})"
        if in_doubt(one) and not scale.is_zero(float(one["change"]))
        else f"{value}\n{change}"
    )


def in_doubt(one: xr.Dataset) -> bool:
    return "change_lower" in one and bool(
        sign_in_doubt(one["change"], 0, (one["change_lower"], one["change_upper"]))
    )
