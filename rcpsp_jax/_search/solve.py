"""The default solver's host loop: budgets, warm starts, progress and interruption."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from rcpsp_jax._backends.interface import Decoder
from rcpsp_jax._backends.programs import compiled_loop
from rcpsp_jax._backends.select import decoder_for
from rcpsp_jax._instance.check import check
from rcpsp_jax._instance.ids import why_invalid
from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._instance.schedule import ScheduleLike, makespan_of, start_times
from rcpsp_jax._lists.arguments import as_lists
from rcpsp_jax._lists.decode import decode_checked
from rcpsp_jax._lists.objectives import Objective, ObjectiveLike, as_objective, costs_on_host
from rcpsp_jax._runtime.devices import on_one_device
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import INT32_MAX, INVALID, MAX_SEED, MAX_TOTAL_DURATION, whole_number
from rcpsp_jax._runtime.tracing import is_tracing
from rcpsp_jax._search import genetic
from rcpsp_jax._search.budget import Budget
from rcpsp_jax._search.genetic import Population, Run, Settings
from rcpsp_jax._search.solution import CostProgress, CostSolution, Progress, Solution

_CALL_SECONDS = 0.02  # how long the host goes without looking at the clock or at Ctrl-C

# For sizing the population.
_SIZE_PER_ROOT_OF_PASSES = 0.45
_PLACED_PER_SECOND_ON_ALL_CORES, _PLACED_PER_SECOND_ON_ONE = 2.5e7, 4e6  # activities, roughly
_LEAST_SIZE, _MOST_SIZE, _MOST_CELLS = 2, 256, 2**20
_LONGEST_PLANNED_SECONDS = 1e6
_GPU_SIZE, _GPU_SIZE_FOR_LARGE_PROJECTS = 1024, 64


def solve(
    instance: Instance,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    max_schedules: float | None = None,
    backend: str = "auto",
    objective: ObjectiveLike | None = None,
    initial_lists: ArrayLike | None = None,
    initial_schedule: ScheduleLike | None = None,
    progress: Callable[[Progress], object] | Callable[[CostProgress], object] | None = None,
) -> Solution:
    """Searches for a short, or cheap, schedule until a limit or the lower bound is reached, or Ctrl-C is pressed.

    Args:
        instance: The instance.
        time_limit: Seconds, not counting compilation; 0.5 if there is no other limit.
        seed: With `max_schedules` alone, it fixes the result on any back end and thread count.
        max_schedules: The most passes to make; each forward or backward decoding is one.
        backend: As for `decode`.
        objective: As for `sweep`; by default the makespan. With a function, only a limit ends the search.
        initial_lists: [..., n] valid lists to start from. The result is no worse than their best.
        initial_schedule: [n] feasible start times to start from, or a result that has them.
        progress: Called many times a second with the best so far: a `Progress`, or under an objective
            function a `CostProgress`.
    """
    require_single(instance)
    if is_tracing():
        raise InputError("solve is a host loop; call it outside jit and vmap")
    budget = Budget.checked(time_limit, max_schedules)
    seed, function = whole_number(seed, "seed", 0, MAX_SEED), as_objective(objective)
    with on_one_device((instance, function, initial_lists)) as device:
        if device is not None:
            moved, function, initial_lists = jax.device_get((instance, function, initial_lists))
            instance = dataclasses.replace(jax.device_put(moved), _labels=instance._labels)
        search = Search(instance, budget, seed, backend, objective=function)
        search.warm_start(initial_lists, initial_schedule)
        return search.run(progress)


def _population_size(instance: Instance, budget: Budget, decoder: Decoder) -> int:
    """A power of two that grows as the root of the passes expected."""
    passes, activities = budget.schedules, instance.num_activities
    if passes == math.inf:
        if jax.default_backend() != "cpu":
            return _GPU_SIZE if activities * _GPU_SIZE <= _MOST_CELLS else _GPU_SIZE_FOR_LARGE_PROJECTS
        pace = _PLACED_PER_SECOND_ON_ALL_CORES if decoder.uses_all_cores else _PLACED_PER_SECOND_ON_ONE
        passes = min(budget.seconds, _LONGEST_PLANNED_SECONDS) * pace / activities
    size = 2 ** round(math.log2(_SIZE_PER_ROOT_OF_PASSES * math.sqrt(passes)))
    return min(max(size, _LEAST_SIZE), _MOST_SIZE, _MOST_CELLS // activities // 8 * 8)


class Search:
    """One run of the solver."""

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        seed: int,
        backend: str,
        settings: Settings | None = None,
        objective: Objective = None,
    ) -> None:
        self.instance, self.budget, self.seed, self.objective = instance, budget, seed, objective
        self.settings, self.decoder = settings or Settings(), decoder_for(instance, backend)
        self.size = _population_size(instance, budget, self.decoder)
        self.starts = np.zeros((0, instance.num_activities), np.int32)
        self.spent = 0  # passes made before breeding

    def warm_start(self, lists: ArrayLike | None, schedule: ScheduleLike | None) -> None:
        instance = self.instance
        if lists is not None:
            rows = as_lists(instance, lists, warn=False).reshape(-1, instance.num_activities)
            if len(rows) > self.budget.schedules:
                raise InputError(f"decoding {len(rows)} initial lists would exceed max_schedules")
            decoded = decode_checked(self.decoder, instance, rows)
            if not np.all(valid := np.asarray(decoded.valid)):
                row = np.argmin(valid)
                raise InputError(f"initial list {row} is not valid: {why_invalid(instance, np.asarray(rows[row]))}")
            self.starts, self.spent = np.asarray(decoded.start), len(rows)
        if schedule is not None:
            start = start_times(instance, schedule)
            if violations := check(instance, start):
                raise InputError(f"the initial schedule is not feasible: {violations[0]}")
            if makespan_of(instance, start) > MAX_TOTAL_DURATION:
                raise InputError(f"the initial schedule ends past the limit of {MAX_TOTAL_DURATION:,}")
            self.starts = np.vstack([self.starts, start.astype(np.int32)])

    def run(self, progress: Callable[[Any], object] | None) -> Solution:
        instance, per_generation = self.instance, genetic.passes_per_child(self.objective) * self.size
        affordable = int(min((self.budget.schedules - self.spent) / per_generation, INT32_MAX))
        if not affordable and not len(self.starts):  # the budget allows one list: latest start first
            self.warm_start(instance._order[np.argsort(-instance._tails[instance._order], kind="stable")], None)
        population = self._first_population()
        began = time.perf_counter()
        subject = instance, genetic.guide_for(instance), self.objective
        compiling = time.perf_counter()
        program = compiled_loop(genetic.evolve, self.decoder, settings=self.settings)
        evolve = program.compiled_for(*subject, population, self._run(0, 0, 1))
        began += time.perf_counter() - compiling

        generation, pace = 0, math.inf
        best = self._point(0.0, self.spent, int(population.makespan[0]), population)
        history = [] if best.makespan == INVALID else [best]
        breeding = time.perf_counter()
        try:
            while True:
                left = self.budget.seconds - (time.perf_counter() - began)
                if self.objective is None and best.makespan == instance.lower_bound:
                    reason = "lower_bound"
                    break
                if generation == affordable:
                    reason = "max_schedules"
                    break
                if generation and left < pace / 2:
                    reason = "time_limit"
                    break
                until = min(affordable, generation + max(1, int(min(left, _CALL_SECONDS) / pace)))
                last = affordable if left == math.inf else int(min(affordable, generation + 1 + max(left, 0) / pace))
                population, summary = evolve(*subject, population, self._run(generation, until, last))
                generation, makespan = np.asarray(summary).tolist()
                now = time.perf_counter()
                pace = (now - breeding) / generation
                best = self._point(now - began, self.spent + generation * per_generation, makespan, population)
                if not history or best[-1] < history[-1][-1]:  # the last field is what is minimised
                    history.append(best)
                if progress:
                    progress(best)
        except KeyboardInterrupt:
            if np.asarray(population.makespan)[0] == INVALID:
                raise
            reason = "interrupt"

        start, makespan = np.asarray(population.start)[0].copy(), int(np.asarray(population.makespan)[0])
        order = instance._order[np.argsort(start[instance._order], kind="stable")]
        schedules, seconds = self.spent + generation * per_generation, time.perf_counter() - began
        facts = start, order, makespan, instance.lower_bound, schedules, seconds, reason, tuple(history)
        return Solution(*facts) if self.objective is None else CostSolution(*facts, _lowest_cost(population))

    def _point(self, seconds: float, schedules: int, makespan: int, population: Population) -> Progress | CostProgress:
        if self.objective is None:
            return Progress(seconds, schedules, makespan)
        return CostProgress(seconds, schedules, makespan, _lowest_cost(population))

    def _first_population(self) -> Population:
        """The best warm starts, and empty places."""
        start = np.vstack([self.starts, np.zeros((self.size, self.instance.num_activities), np.int32)])
        makespan = makespan_of(self.instance, start)
        makespan[len(self.starts) :] = INVALID
        cost = costs_on_host(self.objective, self.instance, start, makespan)
        kept = np.argsort(cost, kind="stable")[: self.size]
        return Population(start[kept], makespan[kept], cost[kept])  # type: ignore[arg-type]

    def _run(self, generation: int, until: int, last: int) -> Run:
        numbers = np.uint32(self.seed), *map(np.int32, (generation, until, last))
        return Run(*numbers, np.float32(self.settings.spacing / last))  # type: ignore[call-arg, arg-type]


def _lowest_cost(population: Population) -> float:
    return float(np.asarray(population.cost)[0])
