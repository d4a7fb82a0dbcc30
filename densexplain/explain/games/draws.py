"""A forecaster's posterior draws, and the bands that they give."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.messages import setting
from densexplain.densities.completion import as_density
from densexplain.densities.predicting import predict
from densexplain.explain.games.calls import dated_payoffs, naming_faults, read_rows
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.protocols import Array, CompleteDensity, DensityForecaster

_ROWS_AT_ONCE = 2**15


def check_band(band: float | None) -> None:
    if band is not None and not (isinstance(band, Real) and 0 < float(band) < 1):
        raise ValueError(setting("band", band) + " must lie strictly between 0 and 1 (0.86, not 86).")


def posterior_draws(forecaster: Any) -> Sequence[DensityForecaster]:
    draws = forecaster.posterior_draws() if offers(forecaster, "posterior_draws") else None
    if not offers(draws, "predict_density"):
        draws = list(draws) if np.iterable(draws) else []
        if not all(offers(draw, "predict_density") for draw in draws):
            raise TypeError(
                f"{type(forecaster).__name__}.posterior_draws() must return forecasters, each with a "
                "predict_density method. Wrap a function with dx.as_forecaster."
            )
    if draws is None or len(draws) < 2:
        raise ValueError(
            setting("band") + f" needs two or more posterior draws, and {type(forecaster).__name__} offers "
            f"{len(draws or ()) or 'none'}. Leave it out, or use a forecaster with a posterior_draws() "
            f"method."
        )
    return draws


def has_bands(forecaster: Any) -> bool:
    try:
        posterior_draws(forecaster)
    except ValueError:
        return False
    return True


def in_stacks(draws: Sequence[DensityForecaster], most: int) -> Iterator[tuple[Any, int | None]]:
    """Slices of the draws with their lengths, if they can forecast as one; or else each draw with None."""
    if not offers(draws, "predict_density"):
        yield from ((draw, None) for draw in draws)
        return
    for start in range(0, len(draws), max(1, most)):
        stack = draws[start : start + max(1, most)]
        yield stack, len(stack)


def predict_stack(forecaster: Any, X: pd.DataFrame, n_draws: int | None) -> CompleteDensity:
    """The forecast of one forecaster, or those of a stack of draws, one draw after another."""
    return predict(forecaster, X) if n_draws is None else as_density(forecaster.predict_density(X))


def read_draws(forecaster: DensityForecaster, X: pd.DataFrame, payoff: Payoff, name: str = "X") -> Array:
    """The (draws, rows, k) values of each row under each draw, as of its origin."""

    def read(stack: Any, n_draws: int | None, rows: pd.DataFrame, own: Payoff) -> Array:
        if n_draws is None:
            return read_rows(stack, rows, own, name)[None]
        own = own.take(np.tile(np.arange(len(rows)), n_draws))
        with naming_faults(lambda position: f"row {rows.index[position]} of {name}", len(rows)):
            values = own(predict_stack(stack, rows.copy(), n_draws), n_draws * len(rows))
        return values.reshape(n_draws, len(rows), -1)

    parts = []
    for dated, rows, own in dated_payoffs(forecaster, X, payoff):
        stacks = in_stacks(posterior_draws(dated), _ROWS_AT_ONCE // len(rows))
        parts.append(np.vstack([read(*stack, rows, own) for stack in stacks]))
    return np.hstack(parts)


def band_limits(name: str, per_draw: Array, band: float) -> dict[str, Array]:
    """The two variables for the ends of the equal-tailed interval."""
    lower, upper = np.quantile(per_draw, [(1 - band) / 2, (1 + band) / 2], axis=0)
    return {f"{name}_lower": lower, f"{name}_upper": upper}
