"""Running chains: burn-in, thinning, several processes, and resuming after an interruption."""

import hashlib
import json
import time
import zipfile
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

import densexplain as dx
from densexplain_lsbp.design import Design
from densexplain_lsbp.mcmc.hamiltonian import Sampler, State
from densexplain_lsbp.priors import Priors
from densexplain_lsbp.sticks import Draws, concatenate

BLOCK = 100  # sweeps; a chain pauses between blocks only
SECONDS_PER_LEG = 2.0
SECONDS_BETWEEN_CHECKPOINTS = 20.0
_LAYOUT = 1  # part of a checkpoint's name, to be raised when a state's numbers change their meaning


@dataclass(frozen=True)
class Plan:
    """Everything that decides a chain's path. Running for longer extends the same path."""

    design: Design
    priors: Priors
    components: int
    burn_in: int
    thin: int
    seed: int

    def fingerprint(self) -> str:
        arrays = (self.design.gates.matrix, self.design.kernels.matrix, self.design.y)
        shapes = [array.shape for array in arrays]
        numbers = [*astuple(self.priors.gates), *astuple(self.priors.kernels), *self.priors.precision]
        if self.design.overlap != 1:
            numbers.append(self.design.overlap)
        counts = [_LAYOUT, self.components, self.burn_in, self.thin, self.seed]
        digest = hashlib.sha256(repr((shapes, [*map(float, numbers)], [*map(int, counts)])).encode())
        for array in arrays:
            digest.update(array.tobytes())
        return digest.hexdigest()[:20]


@dataclass(frozen=True)
class _Position:
    state: State
    rng: np.random.Generator
    sweeps: int


def run_chains(
    plan: Plan,
    *,
    chains: int,
    sweeps: int,
    checkpoint: Path | None,
    n_jobs: int | None,
    progress: bool | None,
) -> Draws:
    """The kept draws of the first chain, then the second, and so on.

    Chains advance in legs of a few seconds, so that this process alone draws the bar and writes checkpoints.
    """
    total = plan.burn_in + sweeps
    paths = []
    if checkpoint is not None:
        if checkpoint.is_file():
            raise NotADirectoryError(f"checkpoint={str(checkpoint)!r} is a file. Give a folder, new or old.")
        checkpoint.mkdir(parents=True, exist_ok=True)
        paths = [checkpoint / f"lsbp-{plan.fingerprint()}-chain{chain}.npz" for chain in range(chains)]
    begun = [_read(paths[i]) if paths and paths[i].exists() else _begin(plan, i) for i in range(chains)]
    positions, kept = [position for position, _ in begun], [parts for _, parts in begun]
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
                if paths and (due or position.sweeps >= total):
                    _write(paths[chain], position, concatenate(kept[chain]))
                    saved_at = time.monotonic()
    return concatenate([concatenate(parts).take(slice(sweeps // plan.thin)) for parts in kept])


def _begin(plan: Plan, chain: int) -> tuple[_Position, list[Draws]]:
    rng = np.random.default_rng([plan.seed, chain])
    return _Position(Sampler(plan.design, plan.priors, plan.components).start(rng), rng, 0), []


def _leg(task: tuple[Plan, _Position, int]) -> tuple[_Position, Draws]:
    plan, position, total = task
    sampler = Sampler(plan.design, plan.priors, plan.components)
    state, rng, done = State(*(part.copy() for part in position.state)), position.rng, position.sweeps
    kept: list[Draws] = []
    deadline = time.monotonic() + SECONDS_PER_LEG
    while True:
        draws = sampler.sweeps(state, BLOCK, rng)
        if not np.ptp(np.sort(draws.kernels, axis=1), axis=0).any():  # sorted, as they may only trade places
            raise FloatingPointError("the chain no longer moves")
        numbers = done - plan.burn_in + np.arange(1, BLOCK + 1)
        if len(chosen := np.flatnonzero((numbers > 0) & (numbers % plan.thin == 0))) or not kept:
            kept.append(draws.take(chosen))
        done += BLOCK
        if done >= total or time.monotonic() >= deadline:
            return _Position(state, rng, done), concatenate(kept)


def _write(path: Path, position: _Position, kept: Draws) -> None:
    with dx.toolkit.atomic_path(path) as scratch:
        rng = json.dumps(position.rng.bit_generator.state)
        np.savez(scratch, *position.state, *kept, rng=rng, sweeps=position.sweeps)


def _read(path: Path) -> tuple[_Position, list[Draws]]:
    try:
        with path.open("rb") as file, np.load(file) as saved:
            arrays = [saved[name] for name in saved.files if name.startswith("arr_")]
            # The first release kept two more arrays between the state and the draws.
            state, kept = State(*arrays[: len(State._fields)]), Draws(*arrays[-len(Draws._fields) :])
            rng = np.random.default_rng(0)
            rng.bit_generator.state = json.loads(str(saved["rng"]))
            return _Position(state, rng, int(saved["sweeps"])), [kept]
    except (zipfile.BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"The checkpoint {path} is damaged. Delete it to start that chain again.") from error
