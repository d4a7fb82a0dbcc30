"""Rules for how a forecaster behaves from one call to the next."""

import pickle

import numpy as np

from densexplain.explain.inputs.probe import ROWS_ALONE_FIX, beyond_rounding, comparison_points
from densexplain.testing.runner import as_sent_to_worker, require, require_close, same_table
from densexplain.testing.trial import LEVELS, Trial


def repeatable(trial: Trial) -> None:
    """The same rows must get the same forecast every time."""
    trial.require_same(
        trial.forecaster,
        "A second forecast of the same rows has another cdf",
        "Draw random numbers once, in fit, and keep no state between calls.",
    )
    earlier, before = trial.forecast(), _global_random_state()
    trial.forecast(trial.rows.iloc[::-1].copy())
    require(
        _global_random_state() == before,
        "predict_density changed NumPy's global random state. Use numpy.random.default_rng(seed).",
    )
    require_close(
        earlier.cdf(trial.edges),
        trial.cdf,
        "A later forecast changed the cdf of an earlier one",
        "Give each density arrays of its own.",
    )


def independent_rows(trial: Trial) -> None:
    """A row's forecast must depend on its values alone."""
    rows, n = trial.rows, len(trial.rows)
    alone = f"{ROWS_ALONE_FIX} The explainers send mixed rows in any order."
    points, slack = comparison_points(trial.density)
    expected = trial.density.cdf(points)
    by_value = "Read the columns' values only, and do not align on the index, which may repeat."
    unlabelled, everyone = rows.reset_index(drop=True), np.arange(n)
    cases = [
        ("with another index", everyone, unlabelled.set_axis(everyone[::-1] + 1000), by_value),
        ("in reverse order", everyone[::-1], rows, alone),
        ("on its own", everyone[-1:], rows, alone),
        ("in a larger batch with repeats", np.r_[everyone, 0, 0, everyone], rows, f"{alone} {by_value}"),
    ]
    for how, positions, table, fix in cases:
        density = trial.forecast(table.iloc[positions].copy())
        if beyond_rounding(density, expected[positions], points[positions], slack[positions]).any():
            require_close(
                density.cdf(points[positions]), expected[positions], f"A row gets another cdf {how}", fix
            )


def inputs_unchanged(trial: Trial) -> None:
    """The table and the arrays that are passed in must stay as they were."""
    rows = trial.rows
    density = trial.forecast(rows)
    require(same_table(rows, trial.rows), "predict_density changed X. Work on X.copy(), or use X.assign.")
    points = np.repeat(trial.edges, len(rows), axis=0)
    calls = [(name, points) for name in ("cdf", "sf", "pdf", "logpdf")] + [("quantile", LEVELS[::-1])]
    for name, original in calls:
        argument = original.copy()
        getattr(density, name)(argument)
        require(
            np.array_equal(argument, original),
            f"{name} changed its argument. Avoid operations in place, such as y -= mean.",
        )


def pickles(trial: Trial) -> None:
    """Workers get a pickled copy, so the forecaster must hold no open file, lock or generator."""
    trial.require_same(
        as_sent_to_worker(trial.forecaster),
        "A pickled copy gives another cdf",
        "Let __getstate__ keep all that forecasts need.",
    )


def _global_random_state() -> bytes:
    return pickle.dumps(np.random.get_state())  # noqa: NPY002
