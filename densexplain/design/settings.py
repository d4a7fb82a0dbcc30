"""How predictors and outcomes are made from a table, as one value."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from densexplain.common.arguments import one_of, whole_number
from densexplain.common.messages import setting
from densexplain.common.names import several

Cumulate: TypeAlias = Literal["mean", "sum"] | None
PredictorLags: TypeAlias = int | Mapping[Any, int] | None
Ragged: TypeAlias = Literal["shift"] | None


@dataclass(frozen=True, kw_only=True)
class DesignSettings:
    """The keywords of `lagged_design` and `backtest` by the same names, checked without the data."""

    target: Hashable
    lags: int = 4
    predictors: Sequence[Hashable] | None = None
    window: int | None = None
    cumulate: Cumulate = None
    predictor_lags: PredictorLags = None
    ragged: Ragged = None
    seasonal: bool = False
    exclude: Sequence[Any] = ()

    def __post_init__(self) -> None:
        one_of(self.cumulate, "cumulate", ("mean", "sum", None))
        one_of(self.ragged, "ragged", ("shift", None))
        one_of(self.seasonal, "seasonal", (True, False))
        plain = {
            "lags": whole_number(self.lags, "lags", 0),
            "predictors": None if self.predictors is None else several(self.predictors),
            "window": None if self.window is None else whole_number(self.window, "window", 1),
            "predictor_lags": _checked_lags(self.predictor_lags),
            "seasonal": bool(self.seasonal),
            "exclude": () if self.exclude is None else several(self.exclude),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    def recorded(self) -> dict[str, Any]:
        """For the settings of a result, which names its target and columns itself."""
        kept = {name: value for name, value in vars(self).items() if name not in ("target", "predictors")}
        if isinstance(self.predictor_lags, Mapping):
            kept["predictor_lags"] = {str(name): count for name, count in self.predictor_lags.items()}
        return kept


def _checked_lags(given: Any) -> PredictorLags:
    if isinstance(given, Mapping):
        return {name: whole_number(count, "predictor_lags", 1) for name, count in given.items()}
    if isinstance(given, Iterable):
        raise ValueError(
            setting("predictor_lags", given)
            + " is not valid. Give one number for all predictors, or one by name, as in "
            + setting("predictor_lags", {"oil": 3})
            + "."
        )
    return None if given is None else whole_number(given, "predictor_lags", 1)
