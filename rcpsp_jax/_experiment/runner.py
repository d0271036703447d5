"""Runs what an experiment has not finished yet."""

import contextlib
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from rcpsp_jax._experiment import executors
from rcpsp_jax._experiment.sources import collect, parse_classes
from rcpsp_jax._experiment.store import Store, as_table
from rcpsp_jax._experiment.task import Settings
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.errors import InputError, located
from rcpsp_jax._runtime.files import PathLike
from rcpsp_jax._runtime.limits import whole_number


def run(
    sources: PathLike | Instance | Iterable[PathLike | Instance],
    algorithms: str | Iterable[str] = "all",
    *,
    starts: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    classes: str | Iterable[int] | None = None,
    time_limit: float | None = None,
    max_schedules: int | None = None,
    backend: str = "auto",
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """Runs algorithms on many instances, all from the same start lists, and returns a row per run.

    A source that cannot be read or run gets a warning and an entry in the table's
    `attrs["failures"]`; the others still run.

    Args:
        sources: Files, folders, zip archives or instances.
        algorithms: Names from `ALGORITHMS`, "solve" for the default solver, or "all" for the twelve.
        starts: Runs per instance and algorithm: by default 100, or 1 for the solver alone.
        seed: With an instance's content, it fixes that instance's start lists.
        out: A folder that keeps finished work, and gets `results.csv`. The same call carries on there.
        classes: PSPLIB classes to keep, such as "21-40".
        time_limit: For the solver: seconds per run.
        max_schedules: For the solver: passes per run.
        backend: As for `decode`.
        workers: Local processes that share the cores. One process already uses them all.
        scheduler: The address of a Dask scheduler to run on.
        progress: Called with the numbers of instances finished and in all.
    """
    settings = Settings.checked(algorithms, starts, seed, time_limit, max_schedules, backend)
    workers = whole_number(workers, "workers", 1, 1024)
    if workers > 1 and scheduler:
        raise InputError("give either workers or a scheduler, which has workers of its own")
    subjects, failures = collect(
        sources if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources],
        None if classes is None else parse_classes(classes),
    )
    for message in failures.values():
        warnings.warn(f"skipped {message}", stacklevel=2)

    store = None if out is None else Store(Path(out))
    with store.writing(settings, subjects) if store else contextlib.nullcontext():
        records = store.records(skip_damaged=True) if store else {}
        pending = [subject for subject in subjects if subject.name not in records]
        finished, report = len(subjects) - len(pending), progress or (lambda *_: None)
        report(finished, len(subjects))
        if pending and scheduler:
            outcomes = executors.on_cluster(pending, settings, scheduler)
        elif min(workers, len(pending)) > 1:
            outcomes = executors.in_workers(pending, settings, workers)
        else:
            outcomes = executors.in_process(pending, settings)
        with contextlib.closing(outcomes):
            for name, outcome in outcomes:
                if isinstance(outcome, str):
                    failures[name] = f"{name}: {outcome}"
                    warnings.warn(f"skipped {failures[name]}", stacklevel=2)
                else:
                    records[name] = outcome
                    if store:
                        store.save(outcome)
                finished += 1
                report(finished, len(subjects))
        table = as_table(records.values())
        if store:
            store.write_table(table)
    table.attrs["failures"] = failures
    return table


def load(folder: PathLike) -> pd.DataFrame:
    """The table of an experiment's folder, finished or not. `attrs` holds its manifest."""
    store = Store(Path(folder))
    table = as_table(store.records().values())
    if table.empty:
        raise located(folder, None, "no instance has finished yet")
    table.attrs["manifest"] = store.manifest()
    return table
