"""The unit of work: every run of every algorithm on one instance."""

import hashlib
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from rcpsp_jax._backends.select import check_backend, decoder_for
from rcpsp_jax._experiment.sources import Subject
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._lists.decode import decode
from rcpsp_jax._lists.priority import repair
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import MAX_SEED, whole_number
from rcpsp_jax._search.algorithms import ALGORITHMS, canonical_name
from rcpsp_jax._search.budget import Budget
from rcpsp_jax._search.local import compile_search, local_search
from rcpsp_jax._search.solve import solve

SOLVER = "solve"
Columns = dict[str, list[Any]]


class Settings(NamedTuple):
    """All that decides the results. The back end is here since it decides times and work counts."""

    algorithms: list[str]
    starts: int
    seed: int
    time_limit: float | None
    max_schedules: int | None
    backend: str

    @classmethod
    def checked(
        cls,
        algorithms: str | Iterable[str],
        starts: int | None,
        seed: int,
        time_limit: float | None,
        max_schedules: int | None,
        backend: str,
    ) -> "Settings":
        wanted: set[str] = set()
        for name in algorithms.split(",") if isinstance(algorithms, str) else algorithms:
            word = name.strip().lower()
            wanted.update(ALGORITHMS if word == "all" else [SOLVER if word == SOLVER else canonical_name(name)])
        if not wanted:
            raise InputError("name at least one algorithm")
        if SOLVER in wanted:
            seconds = Budget.checked(time_limit, max_schedules).seconds
            time_limit = None if seconds == float("inf") else float(seconds)
            if time_limit is None and max_schedules is None:
                raise InputError("an experiment needs a finite time limit")
        elif (time_limit, max_schedules) != (None, None):
            raise InputError(f"a time limit or a schedule budget applies only to the algorithm {SOLVER!r}")
        check_backend(backend)
        return cls(
            [name for name in (*ALGORITHMS, SOLVER) if name in wanted],
            whole_number((1 if wanted == {SOLVER} else 100) if starts is None else starts, "starts", 1, 10**6),
            whole_number(seed, "seed", 0, MAX_SEED),
            time_limit,
            None if max_schedules is None else int(max_schedules),
            backend,
        )


def _random_words(settings: Settings, subject: Subject, count: int) -> np.ndarray:
    """Random numbers, a row per start. They are a hash, so that no library's version or setting can change them."""
    stream = hashlib.shake_256(f"{settings.seed}:{subject.digest}".encode())
    return np.frombuffer(stream.digest(8 * settings.starts * count), "<u8").reshape(-1, count)


def run_instance(subject: Subject, settings: Settings) -> dict[str, Any]:
    instance = subject.instance()
    words = _random_words(settings, subject, instance.num_activities)
    lists = np.asarray(repair(instance, np.argsort(words, axis=1, kind="stable")))
    runs = {
        name: _solve(instance, lists, words[:, 0], settings)
        if name == SOLVER
        else _search(instance, lists, name, settings)
        for name in settings.algorithms
    }
    return {
        "instance": subject.name,
        "digest": subject.digest,
        "critical_path": instance.critical_path,
        "lower_bound": instance.lower_bound,
        "initial": decode(instance, lists, settings.backend).makespan.tolist(),
        "runs": runs,
    }


_compiled: set[tuple[Any, ...]] = set()


def _search(instance: Instance, lists: np.ndarray, algorithm: str, settings: Settings) -> Columns:
    program = decoder_for(instance, settings.backend), instance.demands.shape, len(lists), algorithm
    if program not in _compiled:
        compile_search(instance, lists, algorithm, settings.backend)
        _compiled.add(program)
    began = time.perf_counter()
    result = local_search(instance, lists, algorithm, settings.backend)
    seconds = (time.perf_counter() - began) / len(lists)  # the starts run together, so each gets a share
    counts = {name: getattr(result, name).tolist() for name in ("makespan", "covered", "decoded")}
    return counts | {"seconds": [round(seconds, 9)] * len(lists)}


def _solve(instance: Instance, lists: np.ndarray, words: np.ndarray, settings: Settings) -> Columns:
    options: dict[str, Any] = {"max_schedules": settings.max_schedules, "backend": settings.backend}
    solutions = []
    for start, word in zip(lists, words.tolist(), strict=True):
        solutions.append(solve(instance, settings.time_limit, word & MAX_SEED, initial_lists=start, **options))
        if solutions[-1].stopped_by == "interrupt":  # a run cut short must not be stored as finished
            raise KeyboardInterrupt
    return {
        "makespan": [solution.makespan for solution in solutions],
        "covered": [0] * len(solutions),
        "decoded": [solution.schedules for solution in solutions],
        "seconds": [round(solution.seconds, 6) for solution in solutions],
        "best_start_times": min(solutions, key=lambda solution: solution.makespan).start.tolist(),
    }
