"""From each group of flags to the settings of a study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from densexplain.cli import parsing
from densexplain.cli.options import DataFlags, DesignFlags, RiskFlags, RunFlags, Texts


def shared_settings(data: DataFlags, design: DesignFlags, run: RunFlags) -> dict[str, Any]:
    aggregate = parsing.by_name(data.aggregate, "--aggregate", "NAME=HOW", bare="*")
    lags = {
        name: parsing.number(count, "--predictor-lags", int)
        for name, count in parsing.by_name(
            design.predictor_lags, "--predictor-lags", "NAME=N", bare="*"
        ).items()
    }
    if "*" in lags and len(lags) > 1:
        raise ValueError("--predictor-lags takes one number for all, or NAME=N for each; not both.")
    for_all = [text for text in data.rename or [] if not any(_own_value(file, text) for file in data.files)]
    return (
        _same(data, "target freq partial since unit drop_short")
        | _same(design, "lags window cumulate ragged seasonal")
        | {
            "files": [_source(file, data) for file in data.files],
            "predictors": data.predictor,
            "rename": parsing.by_name(for_all, "--rename", "OLD=NEW"),
            "aggregate": aggregate if aggregate.keys() - {"*"} else aggregate.get("*", "mean"),
            "transform": parsing.by_name(data.transform, "--transform", "NAME=HOW"),
            "fred_exempt": data.fred_exempt or (),
            "labels": parsing.by_name(data.label, "--label", "NAME=TEXT"),
            "horizons": parsing.horizons(design.horizons) if design.horizons else (),
            "predictor_lags": lags.get("*", lags or None),
            "exclude": [span.strip() for text in design.exclude or [] for span in text.split(",")],
            "out": run.out,
            "seed": run.seed,
            "n_jobs": run.jobs,
        }
    )


def risk_settings(risks: RiskFlags, band: float) -> dict[str, Any]:
    groups: dict[str, list[str]] = {}
    for text in risks.group or []:
        name, members = parsing.assignment(text, "--group", "NAME=COLUMN,COLUMN", split_at_last=False)
        groups.setdefault(name, []).extend(parsing.names(members))
    if not 0 <= band < 1:
        raise ValueError(
            f"--band is a credible level such as 0.86, or 0 for none; got {band:g}. The target is "
            "--target-band."
        )
    blocks = [
        parsing.names(block)
        for text in risks.causal_order or []
        for block in text.replace(">", ";").split(";")
    ]
    same = (
        "alpha beta weight headline background dependence series_table group_column label_column method "
        "budget"
    )
    return _same(risks, same) | {
        "groups": groups or None,
        "measures": risks.measure,
        "causal_order": blocks or None,
        "band": band,
    }


def judgement(texts: Texts) -> dict[str, float]:
    given = parsing.by_name(texts, "--judgement", "HORIZON=X")
    return {horizon: parsing.number(value, "--judgement") for horizon, value in given.items()}


def scenarios(texts: Texts) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {}
    for text in texts or []:
        named = ":" in text.partition("=")[0]
        name, _, changes = text.partition(":") if named else (text.replace("=", " "), "", text)
        form = "NAME:SERIES=CHANGE, as in 'oil shock:oil=+50%'"
        found.setdefault(name.strip(), {}).update(parsing.by_name(parsing.names(changes), "--scenario", form))
    return found


def _same(flags: Any, names: str) -> dict[str, Any]:
    return {name: getattr(flags, name) for name in names.split()}


def _source(file: Path, flags: DataFlags) -> dict[str, Any]:
    from densexplain.files.formats.opening import is_workbook

    def given(texts: Texts) -> list[str]:
        return _values_for(file, flags.files, texts)

    single = _same(flags, "sheet date_column date_format decimal encoding duplicates header_row") | {
        "freq": flags.file_freq
    }
    if not is_workbook(file) and any(map(is_workbook, flags.files)):
        single["sheet"] = [text for text in flags.sheet or [] if _own_value(file, text)]
    source: dict[str, Any] = {name: given(texts)[-1] for name, texts in single.items() if given(texts)}
    if "header_row" in source:
        source["header_row"] = parsing.number(source["header_row"], "--header-row", int)
    if (dates := source.get("date_column")) is not None:
        source["date_column"] = False if dates.lower() == "none" else parsing.whole_if_digits(dates)
    renames = [own for text in flags.rename or [] if (own := _own_value(file, text))]
    several = {
        "columns": given(flags.column),
        "missing": given(flags.missing),
        "skip_rows": [parsing.number(text, "--skip-row", int) for text in given(flags.skip_row)],
        "rename": parsing.by_name(renames, "--rename", "OLD=NEW"),
    }
    for name, texts in _same(flags, "transpose fred_transform").items():
        for text in texts or []:
            if not any(_is_called(each, text) for each in flags.files):
                raise ValueError(
                    f"--{name.replace('_', '-')} takes one of the files, such as {file.name}; got {text!r}."
                )
            source |= {name: True} if _is_called(file, text) else {}
    return {"path": file} | source | {name: values for name, values in several.items() if values}


def _is_called(file: Path, text: str) -> bool:
    return Path(text) in (file, Path(file.name))


def _own_value(file: Path, text: str) -> str | None:
    """The VALUE in FILE=VALUE, if that is this file."""
    splits = ((text[:at], text[at + 1 :]) for at, mark in enumerate(text) if mark == "=")
    return next((value for name, value in splits if _is_called(file, name)), None)


def _values_for(file: Path, files: Sequence[Path], texts: Texts) -> list[str]:
    """The values meant for all files, then those meant for this one."""
    shared = [text for text in texts or [] if all(_own_value(other, text) is None for other in files)]
    return shared + [own for text in texts or [] if (own := _own_value(file, text)) is not None]
