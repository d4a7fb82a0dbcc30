"""torch's distributions, restated in double precision. Many have no cdf of their own, or only in single."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import densexplain as dx
from densexplain_adapters.forecaster import is_a
from densexplain_adapters.transformed import atoms_of

# From torch's parameters, which each lambda's arguments are named after, to SciPy's family and its arguments.
_FAMILIES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "StudentT": lambda df, loc, scale: ("t", df, loc, scale),
    "Laplace": lambda loc, scale: ("laplace", loc, scale),
    "Cauchy": lambda loc, scale: ("cauchy", loc, scale),
    "Gumbel": lambda loc, scale: ("gumbel_r", loc, scale),
    "Uniform": lambda low, high: ("uniform", low, high - low),
    "LogNormal": lambda loc, scale: ("lognorm", scale, 0, np.exp(loc)),
    "HalfNormal": lambda scale: ("halfnorm", 0, scale),
    "HalfCauchy": lambda scale: ("halfcauchy", 0, scale),
    "Exponential": lambda rate: ("expon", 0, 1 / rate),
    "Gamma": lambda concentration, rate: ("gamma", concentration, 0, 1 / rate),
    "InverseGamma": lambda concentration, rate: ("invgamma", concentration, 0, rate),
    "Weibull": lambda concentration, scale: ("weibull_min", concentration, 0, scale),
    "Pareto": lambda alpha, scale: ("pareto", alpha, 0, scale),
    "GeneralizedPareto": lambda concentration, loc, scale: ("genpareto", concentration, loc, scale),
    "Beta": lambda concentration1, concentration0: ("beta", concentration1, concentration0),
    "FisherSnedecor": lambda df1, df2: ("f", df1, df2),
    "Poisson": lambda rate: ("poisson", rate),
    "Bernoulli": lambda probs: ("binom", 1, probs),
    "Binomial": lambda total_count, probs: ("binom", total_count, probs),
    "Geometric": lambda probs: ("nbinom", 1, probs),
    "NegativeBinomial": lambda total_count, logits: ("nbinom", total_count, 1 / (1 + np.exp(logits))),
}
_OTHERS = ("Normal", "Categorical", "MixtureSameFamily", "TransformedDistribution")


def is_torch_law(obj: Any) -> bool:
    return is_a(obj, "torch", "Distribution")


def as_density(law: Any) -> Any:
    require_one_outcome(law)
    return _restated(law)


def require_one_outcome(law: Any) -> None:
    shape = (*law.batch_shape, *law.event_shape)
    inner = law
    while hasattr(inner, "base_dist"):
        inner = inner.base_dist
    if np.prod(inner.event_shape) != 1:
        raise ValueError(
            f"torch's {type(law).__name__} is a joint distribution of {int(np.prod(inner.event_shape))} "
            "numbers, but one outcome per row is needed. Return the margin of one. For several together, "
            "write a PathForecaster, which returns draws."
        )
    if np.prod(shape[1:]) != 1:
        raise ValueError(
            f"The torch distribution has shape {shape}, but one outcome per row needs (n,) or (n, 1). Pick "
            "one outcome, and check that its parameters all have the same shape."
        )


def _restated(law: Any) -> Any:
    """One distribution for each entry of the batch, flattened."""
    from scipy import stats

    while is_a(law, "torch", "Independent"):
        law = law.base_dist
    kind = _kind(law)
    if any(base.__name__ == "ZeroInflatedDistribution" for base in type(law).__mro__):  # Pyro's, and others'
        base = law.base_dist
        return WithZeros(
            _array(law.gate).reshape(-1, 1), dx.as_density(_restated(base)), base.support.is_discrete
        )
    if kind == "Normal":
        return dx.NormalMixture(1, *(_array(each).reshape(-1, 1) for each in (law.loc, law.scale)))
    if kind in _FAMILIES:
        names = _FAMILIES[kind].__code__.co_varnames
        family, *arguments = _FAMILIES[kind](*(_array(getattr(law, name)).ravel() for name in names))
        return getattr(stats, family)(*arguments)
    if kind == "Categorical":
        weights = _array(law.probs).reshape(-1, law.probs.shape[-1])
        return dx.Samples(np.broadcast_to(np.arange(weights.shape[1]), weights.shape), weights=weights)
    if kind == "MixtureSameFamily":
        return _mixture(law)
    if kind != "TransformedDistribution":
        return OwnCdf(law)
    return _mapped_counts(law) if law.base_dist.support.is_discrete else Mapped(law)


def _kind(law: Any) -> str | None:
    """The name of the known torch class that it derives from. None if a subclass has its own log_prob."""
    for base in type(law).__mro__:
        if base.__module__.startswith("torch.") and base.__name__ in (*_FAMILIES, *_OTHERS):
            return base.__name__
        if "log_prob" in vars(base):
            break
    return None


def _mixture(law: Any) -> Any:
    components, probabilities = law.component_distribution, _array(law.mixture_distribution.probs)
    count = probabilities.shape[-1]
    weights = np.broadcast_to(probabilities, components.batch_shape).reshape(-1, count)
    weights = weights / weights.sum(axis=1, keepdims=True)
    while is_a(components, "torch", "Independent"):
        components = components.base_dist
    if _kind(components) != "Normal":
        return Mixture(weights, dx.as_density(_restated(components)))
    means, scales = (_array(each).reshape(-1, count) for each in (components.loc, components.scale))
    return dx.NormalMixture(weights, means, scales)


def _mapped_counts(law: Any) -> Any:
    """Each count, taken through the transforms, with its chance."""
    atoms = atoms_of(dx.as_density(_restated(_base_by_row(law))))
    if atoms is None:
        return Mapped(law)
    mapped = _by_column(atoms.values, (*law.batch_shape, *law.event_shape))
    for transform in law.transforms:
        mapped = transform(mapped)
    # 3 times a scale of 0.1 is not quite 0.3, least of all in single precision, but is meant to be.
    values = _by_row(mapped)
    for decimals in (4, 2, 0):
        tidy = np.round(values, decimals)
        values = np.where(np.isclose(tidy, values, rtol=1e-7, atol=0), tidy, values)
    return dx.Samples(values, weights=atoms.weights)


def _base_by_row(law: Any) -> Any:
    """A transform may have a parameter per row where the base has one for all."""
    base = law.base_dist
    return base if base.event_shape else base.expand((*law.batch_shape, *law.event_shape))


class Mixture:
    """`components` has a row for each entry of `weights`."""

    def __init__(self, weights: np.ndarray, components: Any) -> None:
        self._weights, self._components = weights, components

    def cdf(self, y: np.ndarray, /) -> np.ndarray:
        return np.minimum(self._mean(self._components.cdf(self._each(y))), 1)

    def sf(self, y: np.ndarray, /) -> np.ndarray:
        return np.minimum(self._mean(self._components.sf(self._each(y))), 1)

    def pdf(self, y: np.ndarray, /) -> np.ndarray:
        return self._mean(self._components.pdf(self._each(y)))

    def partial_moment(self, threshold: Any, order: float, *, tail: str) -> np.ndarray:
        thresholds = np.repeat(np.broadcast_to(threshold, len(self._weights)), self._weights.shape[1])
        return self._mean(self._components.partial_moment(thresholds, order, tail=tail))[:, 0]

    def _each(self, y: np.ndarray) -> np.ndarray:
        return y if len(y) == 1 else np.repeat(y, self._weights.shape[1], axis=0)

    def _mean(self, values: np.ndarray) -> np.ndarray:
        weights = self._weights[:, :, None]
        return (weights * np.where(weights > 0, values.reshape(*self._weights.shape, -1), 0)).sum(axis=1)


class WithZeros:
    """0 with the chance `gate`, and otherwise a draw of `base`."""

    def __init__(self, gate: np.ndarray, base: Any, is_discrete: bool) -> None:
        self._gate, self._base, self._is_discrete = gate, base, is_discrete

    def cdf(self, y: np.ndarray, /) -> np.ndarray:
        return self._gate * (y >= 0) + (1 - self._gate) * self._base.cdf(y)

    def sf(self, y: np.ndarray, /) -> np.ndarray:
        return self._gate * (y < 0) + (1 - self._gate) * self._base.sf(y)

    def pdf(self, y: np.ndarray, /) -> np.ndarray:
        rest = (1 - self._gate) * self._base.pdf(y)
        return np.where(y == 0, self._gate + (rest if self._is_discrete else 0), rest)

    def partial_moment(self, threshold: Any, order: float, *, tail: Any) -> np.ndarray:
        gate, excess = self._gate[:, 0], np.asarray(threshold) * (-1 if tail == "upper" else 1)
        at_zero = np.where(excess > 0, np.abs(excess) ** order, 0)
        return gate * at_zero + (1 - gate) * self._base.partial_moment(threshold, order, tail=tail)


class Mapped:
    """A TransformedDistribution, whose base need not have a cdf in torch."""

    def __init__(self, law: Any) -> None:
        self._shape = (*law.batch_shape, *law.event_shape)
        self._transforms, self._sign = list(_flattened(law.transforms)), np.ones(self._shape)
        self._base = dx.as_density(_restated(_base_by_row(law)))
        for transform in self._transforms:
            if not transform.bijective:
                raise TypeError(f"{type(transform).__name__} cannot be undone, so the cdf is unknown.")
            self._sign = self._sign * (
                _array(transform.sign) if hasattr(transform.sign, "detach") else transform.sign
            )

    def cdf(self, y: np.ndarray, /) -> np.ndarray:
        return self._probability(y, self._sign > 0)

    def sf(self, y: np.ndarray, /) -> np.ndarray:
        return self._probability(y, self._sign < 0)

    def _probability(self, y: np.ndarray, from_below: np.ndarray) -> np.ndarray:
        values = _by_column(y, self._shape)
        for transform in reversed(self._transforms):
            values = transform.inv(_within(values, transform.codomain))
        inner = _by_row(values)
        return np.where(from_below.reshape(-1, 1), self._base.cdf(inner), self._base.sf(inner))


class OwnCdf:
    def __init__(self, law: Any) -> None:
        self._law = law

    def cdf(self, y: np.ndarray, /) -> np.ndarray:
        law = self._law
        points = _by_column(y, (*law.batch_shape, *law.event_shape))
        inside = _within(points, law.support)
        try:
            return _by_row(law.cdf(inside).where(points >= inside, 0.0))
        except NotImplementedError:
            raise TypeError(
                f"torch's {type(law).__name__} has no cdf. Pass a function from X to a SciPy distribution, "
                "built from its parameters."
            ) from None


def _flattened(transforms: Any) -> Iterator[Any]:
    for transform in transforms:
        if hasattr(transform, "parts"):
            yield from _flattened(transform.parts)
        else:
            yield transform


def _within(values: Any, constraint: Any) -> Any:
    constraint = getattr(constraint, "base_constraint", constraint)
    lower, upper = getattr(constraint, "lower_bound", None), getattr(constraint, "upper_bound", None)
    values = values if lower is None else values.clamp(min=lower)
    return values if upper is None else values.clamp(max=upper)


def _by_column(y: np.ndarray, shape: tuple[int, ...]) -> Any:
    """torch wants the points first, and the rows last."""
    import torch

    return torch.tensor(np.broadcast_to(y, (int(np.prod(shape)), y.shape[1])).T.reshape(-1, *shape))


def _by_row(values: Any) -> np.ndarray:
    return _array(values).reshape(len(values), -1).T


def _array(tensor: Any) -> np.ndarray:
    return np.array(tensor.detach().cpu().double().numpy())
