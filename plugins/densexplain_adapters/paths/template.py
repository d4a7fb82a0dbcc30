"""An unfitted time-series model as the model of a study or a backtest.

A design's rows are windows of the series. They are put together again, and the library fits those series.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.paths.window_paths import Request, WindowPaths

_DRAWS = 1024


@dataclass(frozen=True, eq=False, repr=False)
class Template:
    """`refit` takes `template`, a table of the series, the length of the rows' windows and a request.

    `lags` is the window that it asks for, and `least` the shortest that will do, or None for the target's.
    A `joint` model forecasts all of `series`, or every series in the rows; any other the target alone.
    """

    name: str
    template: Any
    refit: Callable[[Any, pd.DataFrame, int, Request], WindowPaths]
    lags: int
    least: int | None
    joint: bool = False
    series: tuple[Hashable, ...] = ()
    takes_gaps: bool = False

    def __repr__(self) -> str:
        of = f" of {', '.join(map(str, self.series))}" if self.series else ""
        return f"a refitted {self.name}{of}" + ("" if self.template is None else f" like {self.template!r}")

    @property
    def design_defaults(self) -> dict[str, Any]:
        if not self.joint:
            return {"lags": self.lags, "predictors": []}
        chosen = {"predictors": list(self.series)} if self.series else {}
        return {"lags": self.lags, "predictor_lags": self.lags} | chosen

    def fit(self, X: pd.DataFrame, y: pd.Series, /, *, horizon: int = 1) -> Any:
        """The forecaster of the step, or of the mean or sum of steps, that y is."""
        X = dx.toolkit.predictor_table(X)
        values = dx.toolkit.training_data(X.iloc[:, :0], y).y
        found = self._windows(X).continued(X, y, horizon)
        outcome: Any
        if found is None:
            series, outcome = self._cumulated(X, values, horizon)
            return outcome.of(self._fitted(self._history(X, [series]), X, Request(horizon, _DRAWS, 0)))
        series, steps, shift, scale = found
        history = self._history(X, [series], ((values - shift) / scale)[:, None], steps)
        outcome = dx.outcome.At(series, steps)
        if (shift, scale) != (0, 1):
            outcome = dx.outcome.Weighted({series: {steps: scale}}, constant=shift)
        forecaster = outcome.of(self._fitted(history, X, Request(steps, _DRAWS, 0)))
        return forecaster if steps == horizon else ReadLate(forecaster, horizon)

    def fit_paths(self, X: pd.DataFrame, Y: pd.DataFrame, *, draws: int, seed: int) -> WindowPaths:
        targets = list(Y.columns.unique(0))
        if len(targets) > 1 and not self.joint:
            raise ValueError(
                f"{self.name} forecasts one series, and the design has {len(targets)} targets. To have a fit "
                "for each, joined by a copula, pass a dict with a model for each series."
            )
        following = Y.xs(1, axis=1, level=1)[targets]
        usable = following.notna().all(axis=1).to_numpy()
        if not usable.any():
            raise ValueError(f"No origin has an outcome that {self.name} could be fitted to.")
        # The row after a usable one holds that period's values of the series that are not targets.
        rows = X[usable | X.index.isin(X.index[usable] + 1)]
        history = self._history(
            rows, targets, following.where(pd.Series(usable, X.index), axis=0).loc[rows.index].to_numpy(), 1
        )
        return self._fitted(history, X, Request(int(Y.columns.get_level_values(1).max()), draws, seed))

    def _windows(self, X: pd.DataFrame) -> dx.toolkit.Windows:
        lags = dict(dx.toolkit.Windows.among(X.columns).lags)
        if not lags:
            raise ValueError(f"{self.name} continues a series, and X has no lags of one. {self._advice}")
        if self.joint:  # a design keeps the name of a predictor that has one lag
            lone = self.series or (X.columns if max(lags.values()) == 1 else ())
            read = {f"{series}_lag0" for series in lags}
            lags |= {name: 1 for name in lone if name in X.columns and name not in read}
        return dx.toolkit.Windows(lags)

    def _history(
        self, X: pd.DataFrame, targets: list[Hashable], later: np.ndarray | None = None, steps: int = 0
    ) -> pd.DataFrame:
        """The model's series. `later` holds the targets' values `steps` periods after each row."""
        found = self._windows(X).lags
        names = list(dict.fromkeys([*(self.series or found), *targets])) if self.joint else targets
        # Where the design sets the order, a series with fewer lags must not shorten it unnoticed.
        least = self.least or max(found.get(targets[0], 1), 1)
        if short := [name for name in names if found.get(name, 0) < least]:
            raise ValueError(f"{self.name} needs {least} or more lags of {short[0]!r} in X. {self._advice}")
        history = dx.toolkit.Windows({name: found[name] for name in names}).history(X)
        if later is not None:
            origins = X.index if X.index.isin(history.index).all() else history.index[-len(X) :]
            outcomes = pd.DataFrame(later, origins + steps, targets)
            if (
                (history.reindex_like(outcomes) - outcomes)
                .abs()
                .gt(1e-8 * outcomes.abs().max())
                .any(axis=None)
            ):
                raise ValueError(
                    f"The paths do not start where the rows' windows end, as with ragged=, so {self.name} "
                    "cannot continue them. End the data where every target is known."
                )
            periods = pd.Index([history.index[0] + step for step in range(len(history) + steps)])
            history = history.reindex(periods).fillna(outcomes)
        whole = np.flatnonzero(history.notna().all(axis=1))
        history = history.iloc[whole[0] : whole[-1] + 1]
        if len(whole) < len(history) and not self.takes_gaps:
            gap = history.index[history.isna().any(axis=1)][0]
            raise ValueError(
                f"{self.name} is fitted to series without a gap, and the training rows leave out {gap}. Fill "
                "in missing values, and do without exclude=."
            )
        return history

    def _fitted(self, history: pd.DataFrame, X: pd.DataFrame, request: Request) -> WindowPaths:
        lags = self._windows(X).lags
        return self.refit(self.template, history, min(lags[name] for name in history), request)

    def _cumulated(self, X: pd.DataFrame, y: np.ndarray, horizon: int) -> tuple[Hashable, Any]:
        """The series whose mean or sum over the steps y is, and that outcome."""
        windows = self._windows(X)
        history = windows.history(X)
        origins = X.index if X.index.isin(history.index).all() else history.index[-len(X) :]
        sums = history.rolling(horizon).sum().shift(-horizon).loc[origins]
        for series in windows.lags:
            known = sums[series].notna().to_numpy()
            for kind, divisor in ((dx.outcome.Sum, 1), (dx.outcome.Average, horizon)):
                if known.any() and np.allclose(sums[series][known] / divisor, y[known]):
                    return series, kind(series, first=1, last=horizon)
        raise ValueError(
            f"{self.name} continues a series, but y is neither a later value of one in X, nor a mean or a "
            f"sum of such values. {self._advice}"
        )

    @property
    def _advice(self) -> str:
        if self.joint:
            return f"Make the design with equal lags= and predictor_lags=, such as {self.lags}."
        return f"Make the design with lags={self.lags}."


@dataclass(frozen=True, eq=False)
class ReadLate:
    """The forecaster of a series that is published late: its steps count from its last value, and `horizon`
    from the origin."""

    forecaster: Any
    horizon: int

    def __getattr__(self, name: str) -> Any:
        if name not in ("predict_density", "posterior_draws", "seconds_per_row", "summary"):
            raise AttributeError(name)
        return getattr(self.forecaster, name)


def already_fitted(name: str, fresh: str) -> TypeError:
    return TypeError(
        f"This {name} holds a fit. To explain that fit, use densexplain.as_paths(model, horizon=...). To "
        f"have it refitted, pass {fresh}."
    )


def needs_regressors(name: str, regressors: Any) -> TypeError:
    return TypeError(
        f"This {name} has regressors ({', '.join(map(str, regressors))}), whose future values were not known "
        "at a past origin, so it is not refitted. Leave them out, or fit it yourself and use "
        "densexplain.as_paths(results, horizon=...)."
    )
