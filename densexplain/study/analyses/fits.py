"""A round's fits, each made once however many analyses ask for it."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import nullcontext
from typing import Any

import joblib
import pandas as pd

from densexplain.common.fingerprint import fingerprint
from densexplain.design.vintage import Vintage
from densexplain.host.adapt import as_forecaster
from densexplain.paths.adapt import as_paths
from densexplain.paths.design import PathDesign
from densexplain.refit.fitting import Fit
from densexplain.study.prepare.setup import Setup


class Fits:
    """Fits are told apart by their model and their rows, so two rounds can share them."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Any] = {}

    def at(self, setup: Setup, vintage: Vintage, horizon: int) -> Fit:
        """The target's direct forecast."""
        if setup.fitted:
            return Fit(vintage, horizon, setup.fitted[horizon])
        X, y = vintage.training(horizon)
        return Fit(vintage, horizon, self.on(setup, X, y, horizon), len(y))

    def on(self, setup: Setup, X: pd.DataFrame, y: pd.Series, horizon: int) -> Any:
        return self._once(setup, lambda model: as_forecaster(model.fit(X, y, horizon=horizon)), X, y, horizon)

    def paths(self, setup: Setup, design: PathDesign, draws: int) -> Any:
        """For a model that has paths of its own."""
        seed = setup.study.seed

        def fit(model: Any) -> Any:
            return as_paths(model.fit_paths(design.X.copy(), design.Y_train.copy(), draws=draws, seed=seed))

        return self._once(setup, fit, design.X, design.Y_train, draws, seed)

    def joined(self, margins: Mapping[Any, Any], seed: Any, join: Callable[[], Any]) -> Any:
        """The copula of some of these fits."""
        if (key := (seed, *((cell, id(one)) for cell, one in margins.items()))) not in self._made:
            self._made[key] = join()
        return self._made[key]

    def _once(self, setup: Setup, fit: Callable[[Any], Any], *inputs: Any) -> Any:
        model, n_jobs = setup.models[setup.model_name], setup.study.n_jobs
        if (key := fingerprint(repr(model), *inputs)) not in self._made:
            # So that a model with several MCMC chains runs them on the study's processes.
            with nullcontext() if n_jobs is None else joblib.parallel_config(n_jobs=n_jobs):
                self._made[key] = fit(model)
        return self._made[key]
