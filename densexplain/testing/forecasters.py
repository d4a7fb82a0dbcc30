"""The checks of a fitted forecaster."""

from collections.abc import Iterable
from typing import Any

from densexplain.testing import behaviour_rules, density_rules, explanation_rules
from densexplain.testing.runner import Check, run_checks
from densexplain.testing.trial import Trial

FORECASTER_CHECKS = tuple(
    Check(rule, Trial)
    for rule in (
        density_rules.shapes,
        density_rules.valid_cdf,
        density_rules.sf_agrees,
        density_rules.pdf_agrees,
        density_rules.quantiles_agree,
        density_rules.moments_agree,
        behaviour_rules.repeatable,
        behaviour_rules.independent_rows,
        behaviour_rules.inputs_unchanged,
        behaviour_rules.pickles,
        explanation_rules.shapley_axioms,
        explanation_rules.shortcut_agrees,
        explanation_rules.draws_agree,
        explanation_rules.optional_parts,
        explanation_rules.saves,
    )
)


def check_forecaster(forecaster: Any, X: Any, *, skip: Iterable[str] = ()) -> None:
    """Raise an AssertionError that lists where `forecaster` breaks the contract, and what to fix.

    Args:
        forecaster: Anything that `as_forecaster` accepts.
        X: Rows that it can forecast. Up to six, spread evenly over the table, are used.
        skip: The names of checks in `FORECASTER_CHECKS` to leave out.

    Example:
        >>> import scipy.stats
        >>> X = pd.DataFrame({"a": [0.0, 1.0, 5.0]})
        >>> check_forecaster(lambda X: scipy.stats.norm(X["a"]), X)
        >>> check_forecaster(lambda X: scipy.stats.norm(X["a"] - X["a"].mean()), X)  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        AssertionError: function breaks the contract:
          - independent_rows: A row gets another cdf on its own: ...
    """
    run_checks(FORECASTER_CHECKS, Trial(forecaster, X), type(forecaster).__name__, skip)
