"""Many fits, of which any may fail or be interrupted without loss to the others."""

import os
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from densexplain.common.messages import Message
from densexplain.densities.crossings import Crossings
from densexplain.explain.pace import pace
from densexplain.refit.checkpoint import Checkpoint, Key, Record
from densexplain.toolkit.alerts import ConvergenceWarning, DataWarning, Raised, recorded_warnings, warn
from densexplain.toolkit.parallel import run_tasks

_MOST_WARNINGS = 5


class Refusal(ValueError):
    """A fault of the model itself, which ends the run where another error would cost one fit."""


@dataclass(frozen=True, eq=False)
class Refit:
    """One fit. `run` returns a record with "converged"; `inputs` is everything that it depends on.

    If it has a `fit`, `run` gets that function as `fitted`. Refits with the same `fit_key` share one fit.
    Those that it `needs` run first, and `fit` is given their records, failed ones too. In a record, keys that
    start with an underscore are for that use alone, and no checkpoint keeps them.
    """

    name: str
    run: Callable[..., Record]
    inputs: tuple[Any, ...]
    fit: Callable[..., Any] | None = None
    fit_key: Hashable = None
    needs: Sequence["Refit"] = ()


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
    keys: dict[Refit, Key] = {}
    records: dict[Refit, Record] = {}

    def not_stored(some: list[Refit]) -> list[Refit]:
        if store is not None:
            keys.update((refit, store.key(*refit.inputs)) for refit in some)
            records.update(
                (some[at], record) for at, record in store.find([keys[one] for one in some]).items()
            )
        return [refit for refit in some if refit not in records]

    due = not_stored(refits)
    needed = list(dict.fromkeys(need for refit in due for need in refit.needs))
    sharing: dict[Hashable, list[Refit]] = {}
    for refit in due + (not_stored(needed) if needed else []):
        sharing.setdefault(refit if refit.fit_key is None else refit.fit_key, []).append(refit)

    def task(group: list[Refit]) -> tuple[list[Callable[..., Record]], Callable[..., Any] | None]:
        fit, needs = group[0].fit, [records[need] for need in group[0].needs]
        return [refit.run for refit in group], partial(fit, needs) if fit and needs else fit

    advice = Message("start at a later origin, ask for fewer horizons or models")
    with pace(description, advice, progress=progress) as advance:
        for waits in (False, True):
            groups = [group for group in sharing.values() if bool(group[0].needs) == waits]
            attempts = run_tasks(_attempt_all, list(map(task, groups)), n_jobs=n_jobs, progress=False)
            for group, found in zip(groups, attempts, strict=True):
                for refit, record in zip(group, found, strict=True):
                    records[refit] = record
                    if store is not None and not record["error"]:
                        store.put(keys[refit], {key: each for key, each in record.items() if key[0] != "_"})
                advance(1 / len(sharing))

    def finish(job: Job) -> Any:
        own = [records[refit] for refit in job.refits]
        _report([refit.name for refit in job.refits], own)
        return job.assemble(own)

    return [partial(finish, job) for job in jobs]


def repeat_warnings(record: Record) -> None:
    """Raise again the warnings that came while a record was made."""
    for category, parts in record["warnings"]:
        if category == Crossings.__name__:
            warn(Crossings(*parts), DataWarning)
        else:
            warn(Message(*parts), _category_named(category) or UserWarning)


def _attempt_all(task: tuple[list[Callable[..., Record]], Callable[[], Any] | None]) -> list[Record]:
    """The records of refits that share a fit. Each hears that fit's warnings, as if it were its own."""
    runs, fit = task
    fits: list[tuple[Any, Raised]] = []

    def shared(fit: Callable[[], Any]) -> Any:
        if not fits:
            with recorded_warnings(empty_tallies=True) as raised:
                fits.append((fit(), raised))
        for category, message in fits[0][1]:
            warn(message, category)
        return fits[0][0]

    return [_attempt(run if fit is None else partial(run, fitted=partial(shared, fit))) for run in runs]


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
