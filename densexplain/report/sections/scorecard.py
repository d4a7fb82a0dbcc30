"""A backtest in sentences, tables and figures."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr
from scipy import special

from densexplain import plot
from densexplain.common.labels import row_index
from densexplain.report.document import Figure, Table, file_stems
from densexplain.report.tidy import tidy
from densexplain.report.words.explained_row import span_of
from densexplain.report.words.formatting import PERCENT, Scale, ahead, counted, in_words, p_value, share

_SIGNIFICANCE = 0.05
_IN_LINE, _POOR_COVERAGE, _FEW_OUTCOMES = 0.05, 0.8, 20
_COVERAGE = "90% coverage"
_AGAINST = "CRPS p-value against first model"
_TESTS = {
    "KS": "Kolmogorov-Smirnov",
    "AD": "Anderson-Darling",
    "DH": "Doornik-Hansen",
    "Andrews 1": "Andrews, level",
    "Andrews 2": "Andrews, spread",
    "Ljung-Box 1": "Ljung-Box, level",
    "Ljung-Box 2": "Ljung-Box, spread",
}
_MODELS_PER_TABLE = 4


def coverage_in_words(held: int, count: int, overlap: int) -> str:
    """What to make of a 90% interval that held `held` of `count` outcomes, in overlapping runs.

    Too few outcomes to reject the interval do not make it right, so only a share near 90% is "in line".
    """
    # The binomial tail, for the count / overlap outcomes that are independent at the least.
    hits, misses = held / overlap, (count - held) / overlap
    too_few = held < 0.9 * count
    tail = special.betainc(misses, hits + 1, 0.1) if too_few else special.betainc(hits, misses + 1, 0.9)
    if tail < _SIGNIFICANCE / 2:
        return "so it missed too often" if too_few else "so it was too wide"
    if abs(held - 0.9 * count) <= _IN_LINE * count:
        return "which is in line with that"
    amiss = "too few" if too_few else "more than it should"
    return f"which is {amiss}, though the record is too short to rule out chance"


class Scorecard:
    """Judges the first model of a backtest against the others."""

    def __init__(self, result: xr.Dataset) -> None:
        from densexplain import evaluate  # slow to import, and most reports have no backtest

        self.result = result
        self.models = [str(model) for model in result["model"].to_numpy()]
        self.horizons = [int(horizon) for horizon in result["horizon"].to_numpy()]
        self.origins = row_index(result, "origin")
        self.scores = evaluate.summary_table(result)
        self.calibration = evaluate.calibration_table(result)
        self.failures = evaluate.failure_table(result)
        if len(self.models) > 1:
            self.scores[_AGAINST] = (
                evaluate.comparison_table(result, relative_to=self.models[0]).to_numpy().ravel()
            )

    @property
    def ends(self) -> list[int]:
        """The horizons to show: twelve of seven models would be 168 figures. The files have them all."""
        return list(dict.fromkeys([self.horizons[0], self.horizons[-1]]))

    def introduction(self, *, revised: bool) -> str:
        return (
            f"{'The model was' if len(self.models) == 1 else 'Each model was'} fitted afresh at each of "
            f"{counted(len(self.origins), 'origin')}, from {span_of(self.origins)}, on the data up to that "
            "origin, and its forecasts were scored against what happened."
            + (" The data are today's, with revisions that no forecaster had at the time." if revised else "")
        )

    def verdict(self, horizon: int) -> str:
        return " ".join([self.coverage(horizon), self.tests(horizon), *self.comparisons(horizon)]).strip()

    def comparisons(self, horizon: int) -> list[str]:
        """With each rival. One that beat the first model comes first, so that no summary can leave it out."""
        rivals = sorted(self.models[1:], key=lambda rival: not self._is_beaten(horizon, rival))
        return [self._comparison(horizon, rival) for rival in rivals if self._count(horizon)]

    def coverage(self, horizon: int) -> str:
        start, model, count = f"{ahead(horizon, self.origins[0])}, ", self.models[0], self._count(horizon)
        if not count:
            return f"{start}no origin has both an outcome and a forecast from every model."
        held = self._held(horizon)
        reading = coverage_in_words(held, count, self._overlap(horizon))
        outcomes = f"{share(held, count)} of {counted(count, 'outcome')}"
        return f"{start}the 90% interval of {model} held {outcomes}, {reading}."

    def tests(self, horizon: int) -> str:
        tests = self.calibration.loc[(horizon, self.models[0])].dropna()
        rejecting = int((tests < _SIGNIFICANCE).sum())
        if tests.empty:
            return "Those are too few to test its probabilities." if self._count(horizon) else ""
        if not rejecting:
            return f"None of {counted(len(tests), 'test')} of its probabilities finds fault with them."
        weight = "which could be chance" if rejecting == 1 else "which casts doubt on them"
        if self._fails(horizon):
            weight = "so they were not well calibrated"
        verb = "finds" if rejecting == 1 else "find"
        return f"Of {counted(len(tests), 'test')} of its probabilities, {rejecting} {verb} fault, {weight}."

    def cautions(self) -> list[str]:
        """What a reader of the first page alone must know about the first model."""
        faults: dict[str, list[int]] = defaultdict(list)
        for horizon in self.horizons:
            held, count = self._held(horizon), self._count(horizon)
            if self._fails(horizon):
                faults["its probabilities were not well calibrated"].append(horizon)
            elif count >= _FEW_OUTCOMES and held < _POOR_COVERAGE * count:
                faults[f"its 90% interval held under {_POOR_COVERAGE:.0%} of the outcomes"].append(horizon)
            for rival in self.models[1:]:
                if self._is_beaten(horizon, rival):
                    faults[f"it was significantly less accurate than {rival}"].append(horizon)
        return [f"In the model's backtest, {fault} {self._ahead(at)}." for fault, at in faults.items()]

    def _best(self) -> str:
        """Which model scored best at the first horizon, as a slide's title."""
        crps = self.scores.loc[self.horizons[0], "CRPS"].dropna()
        if crps.empty:
            return ""
        is_lowest = len(crps) > 1 and (crps == crps.min()).sum() == 1
        score = ("the lowest CRPS, " if is_lowest else "a CRPS of ") + Scale.of([crps.min()]).plain(
            crps.min()
        )
        return f"{ahead(self.horizons[0], self.origins[0])}, {crps.idxmin()} had {score}"

    def _count(self, horizon: int) -> int:
        return int(self.scores.loc[(horizon, self.models[0]), "forecasts"])

    def _held(self, horizon: int) -> int:
        count = self._count(horizon)
        return round(count * self.scores.loc[(horizon, self.models[0]), _COVERAGE]) if count else 0

    def _overlap(self, horizon: int) -> int:
        return int(horizon + self.result.attrs.get("target_delay", 0))

    def _fails(self, horizon: int) -> bool:
        """Simes's test of all the tests together: the k-th least of n p-values is below k / n of 5%."""
        ordered = sorted(self.calibration.loc[(horizon, self.models[0])].dropna())
        return any(p < _SIGNIFICANCE * k / len(ordered) for k, p in enumerate(ordered, start=1))

    def score_table(self) -> Table:
        error = Scale.of(self.scores[["RMSE", "CRPS"]].min())
        rows = [
            [
                model,
                str(horizon),
                error.plain(row["RMSE"]),
                error.plain(row["CRPS"]),
                Scale(2).plain(row["log score"]),
                PERCENT.plain(row[_COVERAGE]),
            ]
            for (horizon, model), row in self.scores.iterrows()
        ]
        caption = (
            "Scores out of sample, on the origins that all models forecast. RMSE is the typical error of the "
            "mean, and CRPS that of the whole distribution; lower is better. A higher log score is better."
        )
        if (self.scores["log score"] == -math.inf).any():
            caption += " It is −∞ for a forecast that gave an outcome no density, as draws and points do."
        return Table(
            caption,
            ["Model", "Horizon", "RMSE", "CRPS", "Log score", _COVERAGE],
            rows,
            on_terminal=True,
            finding=self._best(),
        )

    def calibration_tables(self, *, ends_only: bool = False) -> Iterator[Table]:
        for horizon in self.ends if ends_only else self.horizons:
            for first in range(0, len(self.models), _MODELS_PER_TABLE):
                models = self.models[first : first + _MODELS_PER_TABLE]
                tests = self.calibration.loc[horizon].loc[models]
                rows = [[_TESTS.get(name, name), *map(p_value, tests[name])] for name in tests]
                caption = (
                    f"Calibration {ahead(horizon, self.origins[0])}: p-values. A small one rejects the "
                    "model; n/a means too few forecasts."
                )
                yield Table(caption, ["Test", *models], rows)

    def figures(self, prefix: str, models: list[str], horizons: list[int], **marks: Any) -> Iterator[Figure]:
        """`marks` are the target, its name and its unit, for the fan chart."""
        for model, stem in file_stems(models).items():
            for horizon in horizons:
                if not self.result["pit"].sel(model=model, horizon=horizon).count():
                    continue
                chosen: dict[str, Any] = {"backtest": self.result, "model": model, "horizon": horizon}
                yield Figure(
                    f"{prefix}-fan-{stem}-h{horizon}",
                    f"The forecasts of {model} and what happened.",
                    partial(plot.fan_chart, **chosen, **marks),
                    height=3.8,
                    finding=self.coverage(horizon) if model == self.models[0] else "",
                )
                yield Figure(
                    f"{prefix}-pit-{stem}-h{horizon}",
                    f"Where outcomes fell in the forecasts of {model}. Level bars mean good calibration.",
                    partial(plot.pit, **chosen),
                    height=3.4,
                )
                if "pool_weight" in self.result and self.result["pool_weight"].sel(model=model).count():
                    yield Figure(
                        f"{prefix}-weights-{stem}-h{horizon}",
                        f"The weights that {model} gave its members.",
                        partial(plot.pool_weights, **chosen),
                        height=3.4,
                    )

    def failure_notes(self) -> list[str]:
        counts = self.failures.groupby("model", sort=False)["error"].agg(["size", "first"])
        return [
            f"{counted(row['size'], 'fit')} of {model} failed. The first did so with {row['first']}"
            for model, row in counts.iterrows()
        ]

    def tables(self, prefix: str) -> dict[str, pd.DataFrame]:
        per_origin = [str(name) for name, values in self.result.items() if values.ndim == 3]
        weights = tidy([self.result], ["pool_weight"]).dropna() if "pool_weight" in self.result else None
        return ({} if weights is None else {f"{prefix}-weights": weights}) | {
            f"{prefix}-scores": self.scores.reset_index(),
            f"{prefix}-calibration": self.calibration.reset_index(),
            f"{prefix}-forecasts": tidy([self.result], per_origin),
            f"{prefix}-quantiles": tidy([self.result], ["forecast_quantile"]),
        }

    def _ahead(self, horizons: list[int]) -> str:
        return in_words([*map(str, horizons[:-1]), ahead(horizons[-1], self.origins[0])])

    def _ratio_and_p(self, horizon: int, rival: str) -> tuple[float, float]:
        scores = self.scores.loc[horizon]
        return scores.loc[self.models[0], "CRPS"] / scores.loc[rival, "CRPS"], scores.loc[rival, _AGAINST]

    def _is_beaten(self, horizon: int, rival: str) -> bool:
        ratio, p = self._ratio_and_p(horizon, rival)
        return bool(ratio >= 1.005 and p < _SIGNIFICANCE)

    def _comparison(self, horizon: int, rival: str) -> str:
        ratio, p = self._ratio_and_p(horizon, rival)
        gap = f"{abs(ratio - 1):.0%}"
        if gap == "0%" or not math.isfinite(ratio):
            relation = "about the same as" if gap == "0%" else "not comparable with"
            return f"Its accuracy (CRPS) is {relation} that of {rival}."
        verdict = "a significant gap" if p < _SIGNIFICANCE else "a gap that could be chance"
        test = (
            ", on too few forecasts to test the gap"
            if math.isnan(p)
            else f", {verdict} (p-value {p_value(p)})"
        )
        return (
            f"Its accuracy (CRPS) is {gap} {'better' if ratio < 1 else 'worse'} than that of {rival}{test}."
        )
