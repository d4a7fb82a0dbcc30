"""The risk of missing a target, after Kilian and Manganelli (2007, 2008)."""

from dataclasses import dataclass

from densexplain.densities.checking.arguments import check_order
from densexplain.protocols import Array, CompleteDensity
from densexplain.risk.base import BundledMeasure, check_finite
from densexplain.risk.thresholds import Threshold, number, numbers_of


@dataclass(frozen=True, kw_only=True)
class DownsideRisk(BundledMeasure):
    """DR = −E[(lower − y)^alpha; y < lower], which is at most 0.

    Example:
        >>> dx.risk.DownsideRisk(lower=2, alpha=2)(dx.NormalMixture(1, 2, 1))
        array([-0.5])
    """

    lower: Threshold
    alpha: float
    linear = True

    def __post_init__(self) -> None:
        self._read_thresholds("lower")
        check_order(self.alpha, "alpha")

    @property
    def label(self) -> str:
        return f"downside risk (below {number(self.lower)}, order {number(self.alpha)})"

    def _evaluate(self, density: CompleteDensity) -> Array:
        return 0 - density.partial_moment(numbers_of(self.lower), self.alpha, tail="lower")


@dataclass(frozen=True, kw_only=True)
class UpsideRisk(BundledMeasure):
    """UR = E[(y − upper)^beta; y > upper], which is at least 0.

    Example:
        >>> dx.risk.UpsideRisk(upper=2, beta=0)(dx.NormalMixture(1, 2, 1))
        array([0.5])
    """

    upper: Threshold
    beta: float
    linear = True

    def __post_init__(self) -> None:
        self._read_thresholds("upper")
        check_order(self.beta, "beta")

    @property
    def label(self) -> str:
        return f"upside risk (above {number(self.upper)}, order {number(self.beta)})"

    def _evaluate(self, density: CompleteDensity) -> Array:
        return density.partial_moment(numbers_of(self.upper), self.beta, tail="upper")


@dataclass(frozen=True, kw_only=True)
class _TwoSided(BundledMeasure):
    lower: Threshold
    upper: Threshold
    alpha: float
    beta: float
    weight: float = 0.5
    linear = True

    def __post_init__(self) -> None:
        self._read_thresholds("lower", "upper")
        check_finite(self.weight, "weight")
        for name in ("alpha", "beta"):
            check_order(getattr(self, name), name)
        if not self.by_row and self.lower > self.upper:
            raise ValueError(f"lower ({self.lower}) is above upper ({self.upper}). Swap them.")
        if not 0 <= self.weight <= 1:
            raise ValueError(f"weight is the downside's share, from 0 to 1; got {self.weight}.")

    def _settings(self) -> str:
        target = " to ".join(dict.fromkeys([number(self.lower), number(self.upper)]))
        weight = "" if self.weight == 0.5 else f", weight {number(self.weight)}"
        return f"(target {target}, orders {number(self.alpha)} and {number(self.beta)}{weight})"

    def _combine(self, density: CompleteDensity, downside_sign: int) -> Array:
        # A side without weight is left out, so its moment need not exist.
        def below() -> Array:
            return downside_sign * density.partial_moment(numbers_of(self.lower), self.alpha, tail="lower")

        def above() -> Array:
            return density.partial_moment(numbers_of(self.upper), self.beta, tail="upper")

        if self.weight in (0, 1):
            return below() if self.weight else above()
        return self.weight * below() + (1 - self.weight) * above()


class BalanceOfRisk(_TwoSided):
    """weight · DR + (1 − weight) · UR: positive when the upside dominates.

    DR is `DownsideRisk(lower=, alpha=)` and UR is `UpsideRisk(upper=, beta=)`.

    Example:
        >>> balance = dx.risk.BalanceOfRisk(lower=2, upper=2, alpha=0, beta=0)
        >>> balance(dx.NormalMixture([0.2, 0.8], [10, 1], 0.01)).round(3)
        array([-0.3])
    """

    @property
    def label(self) -> str:
        return f"balance of risk {self._settings()}"

    def _evaluate(self, density: CompleteDensity) -> Array:
        return self._combine(density, downside_sign=-1)


class ExpectedLoss(_TwoSided):
    """−weight · DR + (1 − weight) · UR: a miss on either side adds to it.

    DR is `DownsideRisk(lower=, alpha=)` and UR is `UpsideRisk(upper=, beta=)`.

    Example:
        >>> dx.risk.ExpectedLoss(lower=2, upper=2, alpha=2, beta=2)(dx.NormalMixture(1, 2, 1))
        array([0.5])
    """

    @property
    def label(self) -> str:
        return f"expected loss {self._settings()}"

    def _evaluate(self, density: CompleteDensity) -> Array:
        return self._combine(density, downside_sign=1)
