"""The last section of every page: what it takes to repeat the run."""

import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version

import pandas as pd

from densexplain.common.names import several
from densexplain.common.periods import period_label
from densexplain.design.timeline import Vintage
from densexplain.host.registry import registry
from densexplain.refit.runs import described
from densexplain.report.document import Block, Section, Table, Text
from densexplain.report.words.explained_row import span_of
from densexplain.report.words.formatting import exact
from densexplain.report.words.wording import Wording
from densexplain.study.notes import Notes

NOT_CAUSAL = (
    "The contributions describe how the model uses its predictors. They are not causal effects: predictors "
    "move together, and the model has learnt only their association with the outcome."
)
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "matplotlib")


def study_settings(words: Wording, vintage: Vintage) -> dict[str, str]:
    setup, study = words.setup, words.setup.study
    fitted_on = "all earlier rows" if study.window is None else f"the latest {study.window} rows"
    settings = {
        "Data": "\n".join(f"{file.path.name} (SHA-256 {(file.sha256 or '')[:16]})" for file in study.files),
        "Target": str(setup.target) + (f" ({study.unit})" if study.unit else ""),
        "Outcome": words.outcome(),
        "Predictors": ", ".join(map(str, vintage.series[1:])) or "none",
        "Transformations": _by_name(study.transform),
        "Lags of the target": str(study.lags),
        "Lags of the predictors": _by_name(study.predictor_lags),
        "Origins with data": f"{span_of(vintage.origins)} ({len(vintage.origins):,})",
        "Fitted on": "its own data, before this run" if setup.fitted else fitted_on,
        "Periods excluded": ", ".join(map(str, study.exclude)),
        "Horizons": ", ".join(map(str, study.horizons)),
        "Seed": str(study.seed),
    }
    settings |= {f"Model {name}": described(model) for name, model in setup.models.items()}
    return {name: value for name, value in settings.items() if value}


def question_settings(words: Wording, vintage: Vintage) -> dict[str, str]:
    study, preferences = words.setup.study, words.preferences
    balance, groups = preferences.balance, words.setup.fill(vintage)["groups"]
    budget = "" if study.budget is None else f", budget {study.budget:,}"
    blocks = [", ".join(several(block)) for block in study.causal_order or ()]
    settings = {
        "Groups": "\n".join(f"{name}: {', '.join(map(str, members))}" for name, members in groups.items()),
        "Preferences": (
            f"{words.target()}; alpha {exact(balance.alpha)}, beta {exact(balance.beta)}, "
            f"weight {exact(balance.weight)}"
        ),
        "Further measures": "\n".join(map(described, preferences.further.values())),
        "Credible level": "" if study.band is None else exact(study.band),
        "Shapley method": f"{study.method}{budget}",
        "Dependence": study.dependence,
        "Causal order": "; then ".join(blocks),
        "Judgement": _by_name(study.judgement),
    }
    return {name: value for name, value in settings.items() if value}


def settings_table(settings: Mapping[str, str], notes: Notes) -> pd.DataFrame:
    """The settings with the versions, and the command if there was one."""
    packages = [plugin.distribution for plugin in registry().plugins]
    packages += [f"{library} {version(library)}" for library in _LIBRARIES]
    rows = dict(settings) | {
        "Versions": ", ".join(dict.fromkeys([*packages, f"Python {platform.python_version()}"]))
    }
    if notes.command:
        rows["Command"] = notes.command
    return pd.DataFrame({"setting": list(rows), "value": list(rows.values())})


def annex_section(
    settings: pd.DataFrame,
    notes: Notes,
    data_table: str,
    *,
    terms: Sequence[str],
    more: Sequence[Block] = (),
) -> Section:
    """`terms` says what is forecast, and what the page's words mean."""
    blocks: list[Block] = [Text(text) for text in terms]
    blocks += [Text(note, "warning") for note in notes.of(Warning)]
    caption = (
        f"The settings. study.toml repeats this run, and the data as used are in tables/{data_table}.csv."
    )
    blocks.append(Table(caption, ["Setting", "Value"], settings.to_numpy().tolist(), labels=2))
    return Section("record", "Annex: data and settings", [*blocks, *more])


def data_table(vintage: Vintage) -> pd.DataFrame:
    data = vintage.data.copy()
    data.insert(0, "period", [period_label(period) for period in data.index], allow_duplicates=True)
    return data.reset_index(drop=True)


def _by_name(given: object) -> str:
    if isinstance(given, Mapping):
        return ", ".join(f"{name}: {value}" for name, value in given.items())
    return "" if given is None else str(given)
