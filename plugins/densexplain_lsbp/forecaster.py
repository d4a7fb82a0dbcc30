"""A fitted mixture."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import densexplain as dx
from densexplain_lsbp.record import tables
from densexplain_lsbp.record.summary import describe
from densexplain_lsbp.shortcut.draws import DrawAverage, DrawStack
from densexplain_lsbp.sticks import Array, Draws, linear_index, stick_weights, unpadded

KIND = "lsbp"
# 2 added each draw's `place`, and the padding of forms with fewer components. 3 describes every form.
STATE_VERSION = 3


@dataclass(frozen=True, eq=False, repr=False)
class LSBPForecaster(DrawAverage):
    """What `dx.model("lsbp").fit` returns. `predict_density` gives the pdf, cdf, quantiles and moments.

    Example:
        >>> X = pd.DataFrame({"a": np.linspace(-1, 1, 40)})
        >>> forecaster = dx.model("lsbp", components=2).fit(X, 3 * X["a"] + np.sin(50 * X["a"]))
        >>> forecaster.converged
        True
        >>> forecaster.sample(X.iloc[:2], 1000).shape
        (2, 1000)
    """

    order: NDArray[np.intp]  # for each draw of the full form, its components in the order of `summary`
    record: xr.Dataset  # how the fit went

    def __repr__(self) -> str:
        return f"<{self.summary().splitlines()[0]}>"

    @property
    def settings(self) -> dict[str, Any]:
        """The model's settings, with the seed that was used."""
        return json.loads(self.record.attrs["settings"])

    @property
    def components(self) -> int:
        return self.draws.scales.shape[1]

    @property
    def converged(self) -> bool:
        return tables.problem(self.record) is None

    @property
    def diagnostics(self) -> pd.DataFrame:
        """For MCMC, R-hat and effective sample size by quantity. For VB, how each start ended."""
        return tables.diagnostics(self.record)

    @property
    def elbo(self) -> pd.DataFrame | None:
        """For VB, the evidence lower bound by iteration (down) and start (across), for y as it was fitted."""
        return self.record["elbo"].to_pandas().T.copy() if "elbo" in self.record else None

    @property
    def selection(self) -> pd.DataFrame | None:
        """With `components="auto"`, the best ELBO for each number of components that was tried."""
        return tables.selection(self.record)

    @property
    def stack(self) -> pd.DataFrame | None:
        """With `combine="stack"`, the weight and the held-out log score of each form of the mixture."""
        return tables.stack(self.record)

    def summary(self) -> str:
        """The model, its convergence, and each component's part in the forecast over the training rows."""
        return describe(self.record, len(self.draws.scales), len(self.columns), self.horizon)

    def posterior_draws(self) -> DrawStack:
        """One forecaster for each of the equally likely draws.

        Variational fits with one seed use the same noise for the same draw, so their draws can be paired.
        Pairs are loose where a draw changes its form, or its start climbs to another optimum.
        """
        return DrawStack(self.draws.take(self._by_place()), self.columns, self.horizon)

    def sample(self, X: Any, size: int, *, seed: int | np.random.Generator | None = 0) -> Array:
        """`size` outcomes from each row's forecast, of shape (rows, size)."""
        return self.predict_density(X).sample(size, seed=dx.toolkit.resolve_seed(seed))

    def component_weights(self, X: Any) -> pd.DataFrame:
        """The posterior mean weight of each component in each row, numbered as in `summary`.

        In a stack these are the components of the full form, and their weights within that form.
        """
        weights = stick_weights(linear_index(self.draws.gates[: len(self.order)], self._matrix(X)))
        return pd.DataFrame(
            np.take_along_axis(weights, self.order[None], axis=2).mean(axis=1),
            index=X.index if isinstance(X, pd.DataFrame) else None,
            columns=pd.RangeIndex(1, self.components + 1, name="component"),
        )

    def posterior(self) -> xr.Dataset:
        """`gate`, `kernel` and `scale` by chain and draw, in the data's units, in the layout of ArviZ.

        After MCMC it holds every kept draw, and `monitored`, the quantities behind `diagnostics`. Components
        are numbered as sampled, so judge convergence by `monitored` and not by the coefficients. In a
        stack, the coordinate `form` says which form each draw is from. Where a form has fewer components,
        the later ones are NaN, and so is the gate of its last, which takes all the weight that is left.
        """
        if "monitored" in self.record:
            found = self.record[["gate", "kernel", "scale", "monitored"]].drop_attrs()
        else:
            found = xr.Dataset(tables.draw_variables(unpadded(self.draws.take(self._by_place())), chains=1))
        labels: dict[str, Any] = {dim: np.arange(found.sizes[dim]) for dim in ("chain", "draw")}
        labels |= {dim: np.arange(1, found.sizes[dim] + 1) for dim in ("stick", "component")}
        labels["coefficient"] = ["intercept", *map(str, self.columns)]
        if (stack := self.stack) is not None:
            labels["form"] = ("draw", np.repeat(list(stack.index), stack["draws"])[self._by_place()])
        return found.copy(deep=True).assign_coords(labels)

    def _by_place(self) -> NDArray[np.intp]:
        """The order in which to hand out the draws, so that two fits pair up. See ensemble/draws.py."""
        if "place" in self.record:
            return self.record["place"].to_numpy().argsort()
        return np.arange(len(self.draws.scales))

    def to_dataset(self) -> xr.Dataset:
        """The state that `dx.save` writes."""
        state = self.record.assign(
            forecast_gate=(("forecast_draw", "stick", "coefficient"), self.draws.gates),
            forecast_kernel=(("forecast_draw", "component", "coefficient"), self.draws.kernels),
            forecast_scale=(("forecast_draw", "component"), self.draws.scales),
            forecast_order=(("described_draw", "component"), self.order),
        )
        columns = dx.toolkit.labels_to_json(self.columns)
        marks = {"kind": KIND, "state_version": STATE_VERSION, "horizon": self.horizon, "columns": columns}
        return state.copy(deep=True).assign_attrs(marks)

    @classmethod
    def from_dataset(cls, state: xr.Dataset) -> "LSBPForecaster":
        if state.attrs["state_version"] > STATE_VERSION:
            raise ValueError("This lsbp fit was saved by a newer release of densexplain. Upgrade to open it.")
        names = [f"forecast_{name}" for name in ("gate", "kernel", "scale", "order")]
        *draws, order = (state[name].to_numpy() for name in names)
        columns = dx.toolkit.labels_from_json(state.attrs["columns"])
        return cls(Draws(*draws), columns, int(state.attrs["horizon"]), order, state.drop_vars(names))
