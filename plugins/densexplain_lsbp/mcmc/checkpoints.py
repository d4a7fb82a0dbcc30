"""Saving a chain, and finding it again by a fingerprint of all that decides its path.

    lsbp-FINGERPRINT-chainN.npz          a chain of "mcmc", or a Gibbs chain of the first release (547a7a0)
    lsbp-gibbs-FINGERPRINT-chainN.npz    a chain of "gibbs"

A file holds the arrays of `State`, those of the kept `Draws`, the generator's state and the sweeps done. The
first release put two more arrays between the state and the draws, which follow from the state.
"""

import hashlib
import json
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import densexplain as dx
from densexplain_lsbp.design import Design, Regressors
from densexplain_lsbp.mcmc.state import State
from densexplain_lsbp.priors import Priors
from densexplain_lsbp.settings import Settings
from densexplain_lsbp.sticks import Array, Draws

_LAYOUT = 1  # part of the fingerprint, to be raised when a sampler's target or state changes its meaning
_PREFIXES = {"mcmc": "lsbp", "gibbs": "lsbp-gibbs"}
_FIRST_RELEASE_ARRAYS = len(State._fields) + 2 + len(Draws._fields)
# The rate of the precisions' prior and the overlap come from regressions, whose last digits differ between
# machines and versions. A chain is ours if they are within so many floating-point steps: the first number
# where only the rate can differ, and the second where all pairs must be tried.
_ROUNDING_STEPS = 256, 16
_UNREADABLE = (zipfile.BadZipFile, EOFError, KeyError, TypeError, ValueError)


@dataclass(frozen=True)
class Plan:
    """Everything that decides a chain's path. Running for longer extends the same path."""

    method: str
    design: Design
    priors: Priors
    components: int
    burn_in: int
    thin: int
    seed: int

    def fingerprints(self) -> Iterator[str]:
        """The plan's own, and then those of the plans that differ from it by rounding alone."""
        arrays = (self.design.gates.matrix, self.design.kernels.matrix, self.design.y)
        shapes, data = [array.shape for array in arrays], b"".join(array.tobytes() for array in arrays)
        gates, kernels, (shape, rate) = self.priors
        before = [
            n for each in (gates, kernels) for n in (each.horseshoe, each.scale, each.shrinkage, each.slab)
        ]
        rounded = [rate] if self.design.overlap == 1 else [rate, self.design.overlap]
        counts = [_LAYOUT, self.components, self.burn_in, self.thin, self.seed]
        most = _ROUNDING_STEPS[len(rounded) - 1]
        for steps in product(sorted(range(-most, most + 1), key=abs), repeat=len(rounded)):
            nearby = (np.array(rounded, np.float64).view(np.int64) + steps).view(np.float64)
            header = repr((shapes, [*map(float, [*before, shape, *nearby])], [*map(int, counts)]))
            yield hashlib.sha256(header.encode() + data).hexdigest()[:20]


class Position(NamedTuple):
    state: State
    rng: np.random.Generator
    sweeps: int


class Checkpoint:
    """The files of one run's chains, in a folder that other runs may share."""

    def __init__(
        self, folder: Path, plan: Plan, settings: Settings, given: "dx.toolkit.TrainingData"
    ) -> None:
        """`given` has the rows in the user's order, by which 547a7a0 and bb641df took their fingerprints."""
        if folder.is_file():
            raise NotADirectoryError(f"checkpoint={str(folder)!r} is a file. Give a folder, new or old.")
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self._saved = {path.name.rpartition("-chain")[0] for path in folder.glob("lsbp-*-chain*.npz")}
        as_given = replace(plan, design=replace(settings.design(given, 1), overlap=plan.design.overlap))
        prefix = _PREFIXES[plan.method]
        reordered = not np.array_equal(as_given.design.y, plan.design.y)
        own = self._find(prefix, plan) or (self._find(prefix, as_given) if reordered else None)
        self._stem = own or f"{prefix}-{next(plan.fingerprints())}"
        self._sources = [self._stem]
        if plan.method == "gibbs" and (inherited := self._of_first_release(as_given, given.X)):
            self._sources.append(inherited)  # only read: the run goes on under its own name
        elif own is None and (advice := self._advice(as_given, settings, given.X)):
            warnings.warn(
                f"The checkpoint folder {folder} holds a chain that this run cannot use, so the run starts "
                f"afresh and leaves that chain as it is. {advice}",
                dx.toolkit.DataWarning,
                stacklevel=5,  # the line that called `fit`
            )

    def read(self, chain: int) -> tuple[Position, Draws] | None:
        paths = (self._path(stem, chain) for stem in self._sources)
        if (path := next(filter(Path.exists, paths), None)) is None:
            return None
        try:
            with path.open("rb") as file, np.load(file) as saved:
                arrays = [saved[name] for name in saved.files if name.startswith("arr_")]
                state, kept = State(*arrays[: len(State._fields)]), Draws(*arrays[-len(Draws._fields) :])
                rng = np.random.default_rng(0)
                rng.bit_generator.state = json.loads(str(saved["rng"]))
                return Position(state, rng, int(saved["sweeps"])), kept
        except _UNREADABLE as error:
            raise ValueError(
                f"The checkpoint {path} is damaged. Delete it to start that chain again."
            ) from error

    def write(self, chain: int, position: Position, kept: Draws) -> None:
        with dx.toolkit.atomic_path(self._path(self._stem, chain)) as scratch:
            rng = json.dumps(position.rng.bit_generator.state)
            np.savez(scratch, *position.state, *kept, rng=rng, sweeps=position.sweeps)

    def _path(self, stem: str, chain: int) -> Path:
        return self.folder / f"{stem}-chain{chain}.npz"

    def _find(self, prefix: str, plan: Plan) -> str | None:
        stems = (f"{prefix}-{fingerprint}" for fingerprint in plan.fingerprints())
        return next((stem for stem in stems if stem in self._saved), None) if self._saved else None

    def _of_first_release(self, plan: Plan, X: Array) -> str | None:
        gates, kernels = (_as_first_scaled(part, X) for part in (plan.design.gates, plan.design.kernels))
        stem = self._find("lsbp", replace(plan, design=replace(plan.design, gates=gates, kernels=kernels)))
        return stem if stem and _first_release_components(self._path(stem, 0)) is not None else None

    def _advice(self, plan: Plan, settings: Settings, X: Array) -> str | None:
        """How to resume a Gibbs chain in the folder that `plan` passes over. None if there is none."""
        if settings.method == "mcmc":
            priors = replace(settings, method="gibbs").priors(plan.design)
            gibbs = replace(plan, design=replace(plan.design, overlap=1.0), priors=priors)
            if self._find(_PREFIXES["gibbs"], gibbs) or self._of_first_release(gibbs, X):
                return 'It is a Gibbs chain. To resume it, pass method="gibbs" and keep all other settings.'
        for stem in sorted(self._saved):
            if components := _first_release_components(self._path(stem, 0)):
                return (
                    f"The first release saved {self._path(stem, 0).name}, for other data or settings. "
                    f'To resume it, fit dx.model("lsbp", method="gibbs", components={components}) with the '
                    "data, seed, burn_in, thin and priors of that run."
                )
        return None


def _as_first_scaled(regressors: Regressors, X: Array) -> Regressors:
    """The same matrix to the last bit as the first release had, whose sums rounded in another way."""
    if not regressors.centres.any() and (regressors.spreads == 1).all():
        return regressors
    values = X[:, regressors.positions]
    scaled = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
    return replace(regressors, matrix=np.column_stack([np.ones(len(X)), scaled]))


def _first_release_components(path: Path) -> int | None:
    """The components of a chain that the first release saved. None for a later one, 0 if damaged."""
    return _inspect(path, path.stat().st_mtime_ns) if path.exists() else None


@lru_cache(maxsize=4096)  # each fit of a backtest asks about every file in the folder
def _inspect(path: Path, modified: int) -> int | None:
    try:
        with path.open("rb") as file, np.load(file) as saved:
            arrays = sum(name.startswith("arr_") for name in saved.files)
            return len(saved["arr_2"]) if arrays == _FIRST_RELEASE_ARRAYS else None
    except _UNREADABLE:
        return 0
