"""Many fits, of which any may fail or be interrupted without loss to the others."""

import os
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from densexplain.common.messages import Message
from densexplain.densities.crossings import Crossings
from densexplain.explain.pace import pace
from densexplain.refit.checkpoint import Checkpoint, Record
from densexplain.toolkit.alerts import ConvergenceWarning, DataWarning, Raised, recorded_warnings, warn
from densexplain.toolkit.parallel import run_tasks

_MOST_WARNINGS = 5


class Refusal(ValueError):
    """A fault of the model itself, which ends the run where another error would cost one fit."""


@dataclass(frozen=True)
class Refit:
    """One fit. `run` returns a record with "converged"; `inputs` is everything that it depends on.

    If it has a `fit`, `run` gets that function as `fitted`. Refits with the same `fit_key` share one fit.
    """

    name: str
    run: Callable[..., Record]
    inputs: tuple[Any, ...]
    fit: Callable[[], Any] | None = None
    fit_key: Hashable = None


@dataclass(frozen=True)
class Job:
    """The refits behind one result, which `assemble` makes from their records."""

    refits: Sequence[Refit]
    assemble: Callable[[list[Record]], Any]


def described(model: Any) -> str:
    """A model in one line, without the memory address that would make equal results differ."""
    return " ".join(re.sub(r" at 0x[0-9a-fA-F]+", "", repr(model)).split())


def statuses(records: Sequence[Record]) -> dict[str, np.ndarray]:
    """The variables `converged` and `error` of a result."""
    return {
        "converged": np.array([float(record.get("converged", np.nan)) for record in records]),
        "error": np.array([str(record["error"]) for record in records], dtype=object),
    }


def run_refits(
    refits: Sequence[Refit],
    *,
    checkpoint: str | os.PathLike[str] | None,
    n_jobs: int | None,
    progress: bool | None,
    description: str,
) -> list[Record]:
    """One record per refit, with "error" empty or saying why it failed. A resumed run retries failures."""
    (finish,) = run_jobs(
        [Job(refits, list)], checkpoint=checkpoint, n_jobs=n_jobs, progress=progress, description=description
    )
    return finish()


def run_jobs(
    jobs: Sequence[Job],
    *,
    checkpoint: str | os.PathLike[str] | None,
    n_jobs: int | None,
    progress: bool | None,
    description: str,
) -> list[Callable[[], Any]]:
    """Run the jobs' refits together. For each job, a function then warns of its failures and assembles it."""
    refits = [refit for job in jobs for refit in job.refits]
    store = None if checkpoint is None else Checkpoint(checkpoint)
    keys = [] if store is None else [store.key(*refit.inputs) for refit in refits]
    records = {} if store is None else store.find(keys)
    sharing: dict[Hashable, list[int]] = {}
    for position, refit in enumerate(refits):
        if position not in records:
            sharing.setdefault(position if refit.fit_key is None else refit.fit_key, []).append(position)
    tasks = [[(refits[position].run, refits[position].fit) for position in each] for each in sharing.values()]
    advice = Message("start at a later origin, ask for fewer horizons or models")
    with pace(description, advice, progress=progress) as advance:
        attempts = run_tasks(_attempt_all, tasks, n_jobs=n_jobs, progress=False)
        for positions, found in zip(sharing.values(), attempts, strict=True):
            for position, record in zip(positions, found, strict=True):
                records[position] = record
                if store is not None and not record["error"]:
                    store.put(keys[position], record)
            advance(1 / len(tasks))

    def finish(job: Job, start: int) -> Any:
        own = [records[start + position] for position in range(len(job.refits))]
        _report([refit.name for refit in job.refits], own)
        return job.assemble(own)

    starts = accumulate((len(job.refits) for job in jobs), initial=0)
    return [partial(finish, job, start) for job, start in zip(jobs, starts, strict=False)]


def _attempt_all(task: list[tuple[Callable[..., Record], Callable[[], Any] | None]]) -> list[Record]:
    """The records of refits that share a fit. Each hears that fit's warnings, as if it were its own."""
    fits: list[tuple[Any, Raised]] = []

    def shared(fit: Callable[[], Any]) -> Any:
        if not fits:
            with recorded_warnings(empty_tallies=True) as raised:
                fits.append((fit(), raised))
        for category, message in fits[0][1]:
            warn(message, category)
        return fits[0][0]

    return [_attempt(run if fit is None else partial(run, fitted=partial(shared, fit))) for run, fit in task]


def _attempt(run: Callable[[], Record]) -> Record:
    with recorded_warnings(empty_tallies=True) as raised:
        try:
            record = run() | {"error": ""}
        except Refusal:
            raise
        except Exception as error:
            return {"error": f"{type(error).__name__}: " + Message.of(error), "warnings": []}
    if any(issubclass(category, ConvergenceWarning) for category, _ in raised):
        record["converged"] = False
    # Kept with the record, so that a resumed run says what the first one did.
    kept = [
        (Crossings.__name__, text.figures) if isinstance(text, Crossings) else (category.__name__, text.parts)
        for category, text in raised
    ]
    return record | {"warnings": kept}


def _report(names: list[str], records: list[Record]) -> None:
    total = len(records)
    failed = [(name, record["error"]) for name, record in zip(names, records, strict=True) if record["error"]]
    if len(failed) == total:
        raise ValueError(f"Every fit failed. The last one, {failed[-1][0]}, with " + failed[-1][1])
    if failed:
        warn(
            f"{len(failed)} of {total} fits failed, and their results are NaN; the variable 'error' says "
            f"why. The first, {failed[0][0]}, failed with " + failed[0][1],
            ConvergenceWarning,
        )
    by_category: dict[str, dict[Message, str]] = {}
    crossings = Crossings(0)
    for name, record in zip(names, records, strict=True):
        for category, parts in record["warnings"]:
            if category == Crossings.__name__:
                crossings = crossings.plus(Crossings(*parts))
            else:
                by_category.setdefault(category, {}).setdefault(Message(*parts), name)
    warn(crossings, DataWarning)
    advice = next((" " + message for message in by_category.pop(ConvergenceWarning.__name__, {})), "")
    doubtful = [name for name, each in zip(names, records, strict=True) if not each.get("converged", True)]
    if doubtful:
        warn(
            f"{len(doubtful)} of {total} fits did not converge, the first being {doubtful[0]}. Their "
            "results are kept; the variable 'converged' says which they are." + advice,
            ConvergenceWarning,
        )
    for category, messages in by_category.items():
        for count, (message, name) in enumerate(list(messages.items())[:_MOST_WARNINGS], start=1):
            left = len(messages) - count
            more = f"; {left} more of this kind are not shown" if count == _MOST_WARNINGS and left else ""
            warn(message + f" (first for {name}{more})", _category_named(category) or UserWarning)


def _category_named(name: str, parent: type[Warning] = Warning) -> type[Warning] | None:
    if parent.__name__ == name:
        return parent
    return next(filter(None, (_category_named(name, child) for child in parent.__subclasses__())), None)
