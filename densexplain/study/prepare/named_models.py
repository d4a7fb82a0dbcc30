"""A model from its text: a plugin's name with settings, or a file of forecasts with its options."""

import inspect
from pathlib import Path
from typing import Any

from densexplain.common.messages import Message, setting
from densexplain.common.names import find_name
from densexplain.files.forecasts.model import FileForecasts
from densexplain.files.forecasts.read import read_forecasts
from densexplain.host.seeded import seeded_model
from densexplain.protocols import DensityModel
from densexplain.refit.fitting import labelled_models
from densexplain.study.spec.named_parts import (
    MEMBERS,
    is_forecast_file,
    is_saved,
    named_settings,
    refuse_placeholder,
)
from densexplain.toolkit.alerts import recorded_warnings, warn


def built_model(given: Any, keyword: str, seed: int) -> tuple[str, DensityModel]:
    """The label and the model. Each of a model's `members`, as a pool has them, is built in the same way."""
    if is_saved(refuse_placeholder(given, keyword)):
        raise ValueError(
            f"{Path(given).name} cannot be refitted, as " + setting(keyword) + " needs here. A saved "
            "forecaster can only be explained in a briefing, and a saved result is no model. "
            "Give a model's name."
        )
    if is_forecast_file(given):
        model = forecasts_named(given, keyword)
        return model.default_label, model
    if not isinstance(given, str):
        return next(iter(labelled_models([given], seed).items()))
    name, settings = named_settings(given, keyword)
    if not isinstance(members := settings.get(MEMBERS), list | tuple | dict):
        return given, seeded_model(name, settings, seed)
    texts = list(members.values() if isinstance(members, dict) else members)
    built = [built_model(each, keyword, seed) for each in texts]
    labels = list(members) if isinstance(members, dict) else [label for label, _ in built]
    if len(set(labels)) < len(labels):
        raise ValueError(setting(keyword, given) + " has two members of one name. Name each once.")
    settings[MEMBERS] = {label: model for label, (_, model) in zip(labels, built, strict=True)}
    # Paths make a poor label, and differ from one copy of a study to the next.
    return name if any(map(is_forecast_file, texts)) else given, seeded_model(name, settings, seed)


def forecasts_named(given: Any, keyword: str) -> FileForecasts:
    """From FILE or FILE:OPTION=VALUE,OPTION=VALUE, with the options of `read_forecasts`."""
    if isinstance(refuse_placeholder(given, keyword), FileForecasts):
        return given
    if not is_forecast_file(given):
        raise ValueError(
            setting(keyword, given) + " is not a file of forecasts. Give one, as in staff.csv or "
            "all.xlsx:sheet=June,source=staff."
        )
    path, options = named_settings(str(given), keyword)
    known = list(inspect.signature(read_forecasts).parameters)[1:]
    options = {find_name(key, known, "option", "a file of forecasts"): each for key, each in options.items()}
    for key in options.keys() & {"series", "source", "sheet", "label"}:
        options[key] = str(options[key])

    def respelled(source: BaseException | str) -> Message:
        """Its options are no settings of the study, so they are spelt as they are written after the file."""
        message = Message.of(source)
        advice = f" Write options after the file, as in {Path(path).name}:OPTION=VALUE." * bool(
            message.settings
        )
        return message.respelled(lambda one: f"{one.name}={'' if one.value is ... else one.value}") + advice

    try:
        with recorded_warnings() as raised:
            model = read_forecasts(path, **options)
    except ValueError as error:
        raise ValueError(respelled(error)) from error
    for category, message in raised:
        warn(respelled(message), category)
    return model
