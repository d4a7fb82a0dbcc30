"""Column and row labels as text, for a forecaster's saved state. Every later release must read this text."""

import datetime
import json
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd


def labels_to_json(labels: Iterable[Hashable]) -> str:
    """Labels as text that an attribute of a saved state can hold, and `labels_from_json` reads.

    They may be text, numbers, dates, periods, durations, intervals, or tuples of those.

    Example:
        >>> labels_to_json(["oil", ("lag", 1)])
        '["oil", ["lag", 1]]'
    """
    return json.dumps([_encode(label) for label in labels])


def labels_from_json(text: str) -> tuple[Hashable, ...]:
    """The labels that `labels_to_json` wrote.

    Example:
        >>> labels_from_json(labels_to_json(["oil", pd.Period("2020Q1")]))
        ('oil', Period('2020Q1', 'Q-DEC'))
    """
    return tuple(_decode(label) for label in json.loads(text))


def _encode(label: Any) -> Any:
    match label:
        case tuple():
            return [_encode(part) for part in label]
        case pd.Period():
            return {"period": str(label), "freq": label.freqstr}
        case datetime.datetime() | np.datetime64():
            return {"timestamp": pd.Timestamp(label).isoformat()}
        case datetime.date():
            return {"date": label.isoformat()}
        case datetime.timedelta() | np.timedelta64():
            return {"duration": str(pd.Timedelta(label))}
        case pd.Interval():
            return {"interval": _encode((label.left, label.right, label.closed))}
        case None | str() | int() | float():
            return label
        case np.bool_() | np.integer() | np.floating():
            return label.item()
    raise TypeError(
        f"The label {label!r} is a {type(label).__name__}, which cannot be saved. Label the rows and columns "
        "with text, numbers or dates."
    )


def _decode(label: Any) -> Any:
    match label:
        case list():
            return tuple(_decode(part) for part in label)
        case {"period": text, "freq": freq}:
            return pd.Period(text, freq)
        case {"timestamp": text}:
            return pd.Timestamp(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"duration": text}:
            return pd.Timedelta(text)
        case {"interval": parts}:
            return pd.Interval(*_decode(parts))
    return label
