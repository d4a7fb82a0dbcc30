"""The last section of every page: what it takes to repeat the run."""

import platform
from collections.abc import Mapping
from importlib.metadata import version

import pandas as pd

from densexplain.design.vintages import Vintage
from densexplain.host.registry import registry
from densexplain.refit.runs import described
from densexplain.report.document import Block, Section, Table, Text
from densexplain.report.findings import Question
from densexplain.report.formatting import exact
from densexplain.report.notes import Notes
from densexplain.report.preferences import Preferences
from densexplain.report.study import Study, driver_groups, used_data
from densexplain.toolkit.alerts import DataWarning

NOT_CAUSAL = (
    "The contributions describe how the model uses its predictors. They are not causal effects: predictors "
    "move together, and the model has learnt only their association with the outcome."
)
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "matplotlib")


def study_settings(study: Study, vintage: Vintage) -> dict[str, str]:
    data = used_data(vintage)
    settings = {
        "Target": str(vintage.observed.name) + (f" ({study.unit})" if study.unit else ""),
        "Predictors": ", ".join(map(str, data.columns[1:])) or "none",
        "Lags of the target": str(study.lags),
        "Origins with data": f"{vintage.X.index[0]} to {vintage.X.index[-1]} ({len(vintage.X):,})",
        "Fitted on": "all earlier rows" if study.window is None else f"the latest {study.window} rows",
        "Horizons": ", ".join(map(str, study.horizons)),
        "Seed": str(study.seed),
    }
    settings |= {f"Model {name}": described(model) for name, model in study.models.items()}
    return {"Data": "\n".join(study.sources)} | settings if study.sources else settings


def question_settings(question: Question, preferences: Preferences, vintage: Vintage) -> dict[str, str]:
    balance = preferences.balance
    groups = driver_groups(vintage, question.groups)
    budget = "" if question.budget is None else f", budget {question.budget:,}"
    settings = {
        "Groups": "\n".join(f"{name}: {', '.join(map(str, members))}" for name, members in groups.items()),
        "Preferences": (
            f"{preferences.target_phrase()}; alpha {exact(balance.alpha)}, beta {exact(balance.beta)}, "
            f"weight {exact(balance.weight)}"
        ),
        "Further measures": "\n".join(map(described, preferences.further.values())),
        "Credible level": "" if question.band is None else exact(question.band),
        "Shapley method": f"{question.method}{budget}",
    }
    return {name: value for name, value in settings.items() if value}


def settings_table(study: Study, settings: Mapping[str, str]) -> pd.DataFrame:
    """The settings with the versions, and the command if there was one."""
    packages = [plugin.distribution for plugin in registry().plugins]
    packages += [f"{library} {version(library)}" for library in _LIBRARIES]
    rows = dict(settings) | {
        "Versions": ", ".join(dict.fromkeys([*packages, f"Python {platform.python_version()}"]))
    }
    if study.command:
        rows["Command"] = study.command
    return pd.DataFrame({"setting": list(rows), "value": list(rows.values())})


def record_section(
    settings: pd.DataFrame, notes: Notes, data_table: str, *, explains: bool = True
) -> Section:
    blocks: list[Block] = [Text(NOT_CAUSAL)] if explains else []
    blocks += [Text(note, "warning") for note in notes.of(DataWarning)]
    caption = f"What it takes to repeat this. The data as used are in tables/{data_table}.csv."
    blocks.append(Table(caption, ["Setting", "Value"], settings.to_numpy().tolist(), labels=2))
    return Section("record", "Data and settings", blocks)


def data_table(vintage: Vintage) -> pd.DataFrame:
    data = used_data(vintage)
    data.insert(0, "period", data.index.astype(str), allow_duplicates=True)
    return data.reset_index(drop=True)
