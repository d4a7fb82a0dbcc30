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
    each_part,
    is_forecast_file,
    is_saved,
    named_settings,
    refuse_placeholder,
)
from densexplain.toolkit.alerts import recorded_warnings, warn


def built_model(given: Any, keyword: str, seed: int) -> tuple[str, DensityModel]:
    """The label and the model. A model's settings, such as the members of a pool, may name files too."""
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

    def with_files(part: Any) -> Any:
        return forecasts_named(part, keyword) if is_forecast_file(part) else part

    if name != given and (files := _files_in(settings)):
        settings |= {key: each_part(settings[key], with_files) for key in files}
        return name, seeded_model(name, settings, seed)  # the text holds paths, which make a poor label
    return given, seeded_model(name, settings, seed)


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


def _files_in(settings: dict[str, Any]) -> list[str]:
    """The settings that are a list or a dict with a file of forecasts in it."""
    lists = {key: each for key, each in settings.items() if isinstance(each, list | tuple | dict)}
    parts = {key: each.values() if isinstance(each, dict) else each for key, each in lists.items()}
    return [key for key, each in parts.items() if any(map(is_forecast_file, each))]
