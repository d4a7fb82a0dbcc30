"""Running chains of either sampler: burn-in, thinning, several processes, and resuming."""

import time
from collections.abc import Callable

import numpy as np

import densexplain as dx
from densexplain_lsbp.mcmc.checkpoints import Checkpoint, Plan, Position
from densexplain_lsbp.mcmc.state import State, first_state
from densexplain_lsbp.sticks import Draws, concatenate

BLOCK = 100  # sweeps; a chain pauses between blocks only
SECONDS_PER_LEG = 2.0
SECONDS_BETWEEN_CHECKPOINTS = 20.0


def run_chains(
    plan: Plan,
    *,
    chains: int,
    sweeps: int,
    checkpoint: Checkpoint | None,
    n_jobs: int | None,
    progress: bool | None,
) -> Draws:
    """The kept draws of the first chain, then the second, and so on.

    Workers advance the chains a few seconds at a time, a "leg". So only this process has to draw the
    progress bar and write checkpoints.
    """
    total = plan.burn_in + sweeps
    saved = [checkpoint.read(chain) if checkpoint else None for chain in range(chains)]
    positions = [found[0] if found else _begin(plan, chain) for chain, found in enumerate(saved)]
    kept = [[found[1]] if found else [] for found in saved]
    saved_at = time.monotonic()
    with dx.toolkit.progress_bar(chains * total, "Sampling", progress=progress) as advance:
        advance(sum(min(position.sweeps, total) for position in positions))
        while running := [chain for chain in range(chains) if positions[chain].sweeps < total]:
            tasks = [(plan, positions[chain], total) for chain in running]
            legs = dx.toolkit.run_tasks(_leg, tasks, n_jobs=n_jobs, progress=False)
            due = time.monotonic() - saved_at >= SECONDS_BETWEEN_CHECKPOINTS
            for chain, (position, draws) in zip(running, legs, strict=True):
                advance(min(position.sweeps, total) - positions[chain].sweeps)
                positions[chain] = position
                kept[chain].append(draws)
                if checkpoint and (due or position.sweeps >= total):
                    checkpoint.write(chain, position, concatenate(kept[chain]))
                    saved_at = time.monotonic()
    return concatenate([concatenate(parts).take(slice(sweeps // plan.thin)) for parts in kept])


def _begin(plan: Plan, chain: int) -> Position:
    rng = np.random.default_rng([plan.seed, chain])
    return Position(first_state(plan.design, plan.priors, plan.components, rng), rng, 0)


def _sweeper(plan: Plan) -> Callable[[State, int, np.random.Generator], Draws]:
    """Only the sampler that is asked for is loaded, with numba."""
    if plan.method == "gibbs":
        from densexplain_lsbp.mcmc.gibbs.sampler import Sampler as Gibbs

        return Gibbs(plan.design, plan.priors, plan.components).sweeps
    from densexplain_lsbp.mcmc.hamiltonian.sampler import Sampler as Hamiltonian

    return Hamiltonian(plan.design, plan.priors, plan.components).sweeps


def _leg(task: tuple[Plan, Position, int]) -> tuple[Position, Draws]:
    plan, position, total = task
    sweep = _sweeper(plan)
    state, rng, done = State(*(part.copy() for part in position.state)), position.rng, position.sweeps
    kept: list[Draws] = []
    deadline = time.monotonic() + SECONDS_PER_LEG
    while True:
        draws = sweep(state, BLOCK, rng)
        # Kernels that only trade places have not moved, so they are compared in sorted order.
        if not np.ptp(np.sort(draws.kernels, axis=1), axis=0).any():
            raise FloatingPointError("the chain no longer moves")
        if not all(np.isfinite(part).all() for part in draws):
            raise FloatingPointError("the chain is no longer finite")
        numbers = done - plan.burn_in + np.arange(1, BLOCK + 1)
        if len(chosen := np.flatnonzero((numbers > 0) & (numbers % plan.thin == 0))) or not kept:
            kept.append(draws.take(chosen))
        done += BLOCK
        if done >= total or time.monotonic() >= deadline:
            return Position(state, rng, done), concatenate(kept)
