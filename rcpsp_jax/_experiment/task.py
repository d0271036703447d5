"""The unit of work: every run of every algorithm on one instance."""

import hashlib
import itertools
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np

from rcpsp_jax._backends.select import check_backend, decoder_for
from rcpsp_jax._experiment.sources import Subject
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.screening import require_affordable_modes
from rcpsp_jax._lists.decode import decode
from rcpsp_jax._lists.objectives import deadlines_first
from rcpsp_jax._lists.priority import repair
from rcpsp_jax._lists.random_modes import ROUNDS, drawn_modes
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import MAX_SEED, whole_number
from rcpsp_jax._search.algorithms import ALGORITHMS, canonical_name
from rcpsp_jax._search.budget import Budget
from rcpsp_jax._search.local import compile_search, local_search
from rcpsp_jax._search.search import Search
from rcpsp_jax._search.solve import run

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


def _random_words(settings: Settings, subject: Subject, count: int, purpose: str = "") -> np.ndarray:
    """Random numbers, a row per start. They are a hash, so that no library's version or setting can change them."""
    stream = hashlib.shake_256(f"{settings.seed}:{subject.digest}{purpose}".encode())
    return np.frombuffer(stream.digest(8 * settings.starts * count), "<u8").reshape(-1, count)


class _Starts(NamedTuple):
    """What every algorithm begins from, a row per start."""

    lists: np.ndarray
    modes: np.ndarray | None
    seeds: list[int]


def _starts(instance: Instance, subject: Subject, settings: Settings) -> _Starts:
    size, modes = instance.num_activities, None
    words = _random_words(settings, subject, size)
    if instance._parts.modes is not None:
        require_affordable_modes(instance)
        more = _random_words(settings, subject, ROUNDS * size, ":modes").view("<u4")
        modes = np.asarray(_drawn_modes(instance, more.reshape(-1, 2, ROUNDS, size)))
    lists = np.asarray(repair(instance, np.argsort(words, axis=1, kind="stable")))
    return _Starts(lists, modes, [word & MAX_SEED for word in words[:, 0].tolist()])


def run_instance(subject: Subject, settings: Settings) -> dict[str, Any]:
    instance = subject.instance()
    starts = _starts(instance, subject, settings)
    runs = {
        name: _solve(instance, starts, settings) if name == SOLVER else _search(instance, starts, name, settings)
        for name in settings.algorithms
    }
    return {
        "instance": subject.name,
        "digest": subject.digest,
        "critical_path": instance.critical_path,
        "lower_bound": instance.lower_bound,
        "initial": decode(instance, starts.lists, settings.backend, modes=starts.modes).makespan.tolist(),
        "runs": runs,
    }


_compiled: set[tuple[Any, ...]] = set()
_drawn_modes = jax.jit(drawn_modes)


def _search(instance: Instance, starts: _Starts, algorithm: str, settings: Settings) -> Columns:
    (lists, modes, _), objective, backend = starts, deadlines_first(instance), settings.backend
    shapes = jax.tree.structure(instance), *(leaf.shape for leaf in jax.tree.leaves(instance))
    program = decoder_for(instance, backend), shapes, len(lists), algorithm
    if program not in _compiled:
        compile_search(instance, lists, algorithm, backend, objective, modes)
        _compiled.add(program)
    began = time.perf_counter()
    result = local_search(instance, lists, algorithm, backend, objective=objective, modes=modes)
    seconds = (time.perf_counter() - began) / len(lists)  # the starts run together, so each gets a share
    counts = {name: getattr(result, name).tolist() for name in ("makespan", "covered", "decoded")}
    if objective is not None:
        counts["feasible"] = (result.cost == result.makespan).tolist()
    return counts | {"seconds": [round(seconds, 9)] * len(lists)}


def _solve(instance: Instance, starts: _Starts, settings: Settings) -> Columns:
    budget, solutions, feasible = Budget.checked(settings.time_limit, settings.max_schedules), [], []
    for row, seed in enumerate(starts.seeds):
        warm_start = starts.lists[row], None, None if starts.modes is None else starts.modes[row]
        solutions.append(run(Search(instance, budget, settings.backend), seed, warm_start))
        feasible.append(bool(solutions[-1].history))
        if solutions[-1].stopped_by == "interrupt":  # a run cut short must not be stored as finished
            raise KeyboardInterrupt
    columns: Columns = {
        "makespan": [solution.makespan for solution in solutions],
        "covered": [0] * len(solutions),
        "decoded": [solution.schedules for solution in solutions],
        "seconds": [round(solution.seconds, 6) for solution in solutions],
    }
    if instance._parts.deadlines is not None:
        columns["feasible"] = feasible
    if any(feasible):
        best = min(itertools.compress(solutions, feasible), key=lambda solution: solution.makespan)
        columns["best_start_times"] = best.start.tolist()
        columns |= {} if starts.modes is None else {"best_modes": best.modes.tolist()}
    return columns
