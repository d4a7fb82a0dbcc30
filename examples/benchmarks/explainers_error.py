"""The sampler beside shap and shapiq: error at equal model rows, time at equal error, and coverage."""

import time
from functools import partial

import numpy as np
import shap
import shapiq
from explainers_models import MODELS, mass_function, problem

import densexplain as dx

EDGES = np.linspace(-4, 4, 9)


def ours(forecast, row, background, **options):
    result = dx.explain_density(forecast, row, background=background, bins=EDGES, progress=False, **options)
    return result["contribution"].values[0], result["stderr"].values[0]


def shap_permutation(masses, row, background, coalitions, seed):
    masker = shap.maskers.Independent(background, max_samples=len(background))
    explainer = shap.PermutationExplainer(masses, masker, seed=seed)
    return explainer(row[None, :], max_evals=coalitions, silent=True).values[0]


def shap_kernel(masses, row, background, coalitions, seed):
    np.random.seed(seed)  # noqa: NPY002 (it draws from the global generator)
    return shap.KernelExplainer(masses, background).shap_values(
        row, nsamples=coalitions, l1_reg=0, silent=True
    )


def shapiq_kernel(masses, row, background, coalitions, seed):
    """shapiq explains one output at a time. One seed gives all bins the same coalitions, paid for once."""
    known = {}

    def payoffs(mask):
        if mask.tobytes() not in known:
            known[mask.tobytes()] = masses(np.where(mask, row, background)).mean(axis=0)
        return known[mask.tobytes()]

    def values(output):
        solver = shapiq.KernelSHAP(n=len(row), pairing_trick=True, random_state=seed)
        found = solver.approximate(
            coalitions, lambda masks: np.array([payoffs(mask)[output] for mask in masks])
        )
        return [found[(player,)] for player in range(len(row))]

    return np.column_stack([values(output) for output in range(len(EDGES) + 1)])


PEERS = {"shap Permutation": shap_permutation, "shap Kernel": shap_kernel, "shapiq KernelSHAP": shapiq_kernel}


def squared_errors(forecast, row, background, walks, reference_rows, seed):
    """By budget and method, ours first. Budgets count shap's permutations, each with its reverse."""
    # An independent long run stands in for the exact values, and its own variance is taken off every error.
    truth, noise = ours(forecast, row, background, method="sampling", budget=reference_rows, seed=1000 + seed)
    arguments = (mass_function(forecast, EDGES), row.to_numpy()[0], background.to_numpy())
    errors = []
    for count in walks:
        coalitions = count * (2 * row.shape[1] + 1)
        budget = coalitions * len(background)
        found = [ours(forecast, row, background, method="sampling", budget=budget, seed=seed)[0]]
        found += [peer(*arguments, coalitions, seed) for peer in PEERS.values()]
        errors.append([((values - truth) ** 2).sum() - (noise**2).sum() for values in found])
    return np.array(errors), (truth**2).sum()


def error_ratios(*, quick, n_background=190):
    n_columns, n_background, n_rows = (12, 20, 1) if quick else (30, n_background, 4)
    walks = [4] if quick else [1, 4, 16]
    rows_per_walk = (2 * n_columns + 1) * n_background
    print(f"\nRoot mean squared error over ours: {n_columns} predictors, {n_background} background rows")
    print(
        f"{'model':24}{'model rows':>11}{'our error':>11}", *(f"{peer:>18}" for peer in PEERS), "  worst row"
    )
    for name in list(MODELS)[: 1 if quick else None]:
        forecast, X, background = problem(name, n_columns, n_background, n_rows=n_rows)
        reference_rows = 5 * walks[-1] * rows_per_walk
        each = [
            squared_errors(forecast, X.iloc[[i]], background, walks, reference_rows, i) for i in range(n_rows)
        ]
        errors, size = np.array([error for error, _ in each]), sum(size for _, size in each)
        for count, by_row in zip(walks, errors.swapaxes(0, 1), strict=True):
            own, *peers = np.sqrt(by_row.sum(axis=0))
            worst = np.sqrt(by_row[:, 1:3].min(axis=1) / by_row[:, 0]).min()
            ratios = (f"{peer / own:18.1f}" for peer in peers)
            print(
                f"{name:24}{count * rows_per_walk:11,}{own / np.sqrt(size):11.1%}", *ratios, f"{worst:11.1f}"
            )


def coverage(*, quick):
    n_columns, seeds = (6, 2) if quick else (12, 40)
    cases = [(1, 1), (1, 12), (1, 100), (20, 1), (20, 2), (20, 12)]
    print(f"\nShare of 95% intervals that cover the exact value: {n_columns} predictors, {seeds} seeds")
    print(f"{'background rows x walks':24}", *(f"{f'{rows} x {walks}':>8}" for rows, walks in cases))
    for name in list(MODELS)[: 1 if quick else None]:
        shares = []
        for n_background, walks in cases:
            task = problem(name, n_columns, n_background)
            exact = ours(*task, method="exact")[0]
            budget = n_background * (1 + walks * 2 * (n_columns - 1)) + 1
            runs = [ours(*task, method="sampling", budget=budget, seed=seed) for seed in range(seeds)]
            shares.append(np.mean([np.abs(found - exact) <= 1.96 * stderr + 1e-12 for found, stderr in runs]))
        print(f"{name:24}", *(f"{share:8.0%}" for share in shares))


def time_at_equal_error(*, quick):
    """For each of shap's budgets, our CPU time at the least budget that errs no more, over shap's."""
    n_columns, n_background, n_rows = (12, 20, 1) if quick else (30, 100, 5)
    print(f"\nOur time over that of shap's Permutation explainer, at equal error: {n_columns} predictors")
    print(f"{'model':24}{'its permutations':>17}{'its error':>11}{'our error':>11}{'time':>7}")
    for name in ["location-scale", "stick-breaking mixture", "sparse products"][: 1 if quick else None]:
        task = problem(name, n_columns, n_background, n_rows=n_rows)
        truth = all_by_us(*task, 8 if quick else 120, seed=1000)
        own = [error_and_time(partial(all_by_us, *task, walks), truth) for walks in (1, 2, 3, 4, 6, 8, 12)]
        for walks in [2] if quick else [1, 8, 64]:  # its default allows 8
            error, seconds = error_and_time(partial(all_by_shap, *task, walks), truth)
            own_error, own_seconds = next(found for found in own if found[0] <= error)
            print(f"{name:24}{walks:17}{error:11.1%}{own_error:11.1%}{own_seconds / seconds:7.2f}")


def all_by_us(forecast, X, background, walks, seed=0):
    options = {"method": "sampling", "budget": walks * (2 * X.shape[1] + 1) * len(background), "seed": seed}
    result = dx.explain_density(forecast, X, background=background, bins=EDGES, progress=False, **options)
    return result["contribution"].values


def all_by_shap(forecast, X, background, walks):
    masker = shap.maskers.Independent(background.to_numpy(), max_samples=len(background))
    explainer = shap.PermutationExplainer(mass_function(forecast, EDGES), masker, seed=0)
    return explainer(X.to_numpy(), max_evals=walks * (2 * X.shape[1] + 1), silent=True).values


def error_and_time(explain, truth):
    """The relative root mean squared error, and the lesser CPU time of two runs: one may compile."""
    times = []
    for _ in range(2):
        began = time.process_time()
        found = explain()
        times.append(time.process_time() - began)
    return np.linalg.norm(found - truth) / np.linalg.norm(truth), min(times)
