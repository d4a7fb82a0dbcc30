"""Whether one forecast's losses are smaller than another's."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from densexplain.common.arguments import whole_number
from densexplain.evaluate.series import as_pair
from densexplain.evaluate.significance import Significance, TooShort, least_origins, mean_and_error


def diebold_mariano(loss: ArrayLike, other_loss: ArrayLike, *, horizon: int = 1) -> Significance:
    """The two-sided test of equal expected loss, as corrected by Harvey, Leybourne and Newbold (1997).

    With d = loss − other_loss over n origins, and γ its autocovariances, the statistic is
    mean(d)·√(n + 1 − 2h + h(h − 1)/n) / √(γ₀ + 2γ₁ + ... + 2γ_{h−1}), against Student's t with n − 1
    degrees of freedom. It is negative when `loss` is the smaller. If that variance is not positive, γ_k is
    weighted by 1 − k/h. Origins where either loss is NaN are left out. Two labelled series are paired by
    their labels.

    Example:
        >>> loss, other_loss = np.random.default_rng(0).normal([[1.0], [1.5]], 1, (2, 100))
        >>> round(dx.evaluate.diebold_mariano(loss, other_loss).pvalue, 3)
        0.006
    """
    horizon = whole_number(horizon, "horizon", 1)
    first, second = as_pair(loss, other_loss, ("loss", "other_loss"))
    if np.isinf([first, second]).any():
        raise ValueError("A loss is infinite, so its mean cannot be tested. Compare by the CRPS instead.")
    n, least = np.count_nonzero(~np.isnan(first - second)), least_origins(horizon)
    if n < least:
        raise TooShort(f"Diebold-Mariano needs {least} origins at horizon {horizon}, and there are {n}.")
    mean, error, _ = mean_and_error(first - second, horizon)
    if error == 0:
        return Significance(0.0, 1.0) if mean == 0 else Significance(float(np.sign(mean) * np.inf), 0.0)
    return Significance(mean / error, float(2 * special.stdtr(n - 1, -abs(mean / error))))
