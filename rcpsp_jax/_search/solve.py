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
from rcpsp_jax._instance import modes as choices
from rcpsp_jax._instance.check import check
from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._instance.schedule import ScheduleLike
from rcpsp_jax._instance.screening import require_affordable_modes
from rcpsp_jax._lists.objectives import Objective, ObjectiveLike, as_objective, costs_on_host, lateness
from rcpsp_jax._runtime.devices import on_one_device
from rcpsp_jax._runtime.errors import InputError, NoScheduleError
from rcpsp_jax._runtime.limits import INT32_MAX, INVALID, MAX_SEED, whole_number
from rcpsp_jax._runtime.tracing import is_tracing
from rcpsp_jax._search import warm_start
from rcpsp_jax._search.budget import Budget
from rcpsp_jax._search.genetic.evolution import Run, evolve, passes_per_child
from rcpsp_jax._search.genetic.guide import guide_for
from rcpsp_jax._search.genetic.population import Population
from rcpsp_jax._search.genetic.settings import Settings
from rcpsp_jax._search.solution import CostProgress, CostSolution, Progress, Solution
from rcpsp_jax._search.warm_start import Known, in_order_of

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
    initial_modes: ArrayLike | None = None,
    progress: Callable[[Progress], object] | Callable[[CostProgress], object] | None = None,
) -> Solution:
    """Searches for a short, or cheap, schedule until a limit or the lower bound is reached, or Ctrl-C is pressed.

    It also chooses the modes. If it finds no schedule within the budgets and deadlines, it raises `NoScheduleError`.

    Args:
        instance: The instance.
        time_limit: Seconds, not counting compilation; 0.5 if there is no other limit.
        seed: With `max_schedules` alone, it fixes the result on any back end and thread count.
        max_schedules: The most passes to make; each forward or backward decoding is one.
        backend: As for `decode`.
        objective: As for `sweep`; by default the makespan. With any other, only a limit ends the search, or a
            "tardiness" of 0.
        initial_lists: [..., n] valid lists to start from. The result is no worse than their best.
        initial_schedule: [n] feasible start times to start from, or a result that has them.
        initial_modes: The modes of those lists, or of start times that carry none.
        progress: Called many times a second with the best so far: a `Progress`, or under an objective
            function a `CostProgress`. It is not called before a schedule meets the deadlines.
    """
    require_single(instance)
    if is_tracing():
        raise InputError("solve is a host loop; call it outside jit and vmap")
    budget = Budget.checked(time_limit, max_schedules)
    seed, function = whole_number(seed, "seed", 0, MAX_SEED), as_objective(objective, instance)
    with on_one_device((instance, function, initial_lists)) as device:
        if device is not None:
            moved, function, initial_lists = jax.device_get((instance, function, initial_lists))
            instance = dataclasses.replace(jax.device_put(moved), _labels=instance._labels)
        search = Search(instance, budget, seed, backend, objective=function)
        search.least_cost = 0 if isinstance(objective, str) and objective == "tardiness" else search.least_cost
        search.warm_start(initial_lists, initial_schedule, initial_modes)
        solution = search.run(progress)
    if not solution.history:
        missed = check(instance, solution)
        raise NoScheduleError(
            f"no schedule that meets every deadline was found in {solution.schedules:,} passes. The closest misses "
            f"{len(missed)}: {missed[0]}{'; ...' * (len(missed) > 1)}"
        )
    return solution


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
        self.known = Known.nothing(instance)
        self.spent = 0  # passes made before breeding
        self.least_cost = instance.lower_bound if objective is None else -math.inf
        require_affordable_modes(instance)

    def warm_start(
        self, lists: ArrayLike | None, schedule: ScheduleLike | None, modes: ArrayLike | None = None
    ) -> None:
        if lists is not None:
            self.known = warm_start.from_lists(self.decoder, self.instance, lists, modes, self.budget.schedules)
            self.spent = len(self.known.lists)
        if schedule is not None:
            self.known = self.known.joined(warm_start.from_schedule(self.instance, schedule, modes))

    def run(self, progress: Callable[[Any], object] | None) -> Solution:
        """The best schedule. If it has no history, it misses a deadline."""
        instance, per_generation = self.instance, passes_per_child(self.instance, self.objective) * self.size
        affordable = int(min((self.budget.schedules - self.spent) / per_generation, INT32_MAX))
        if not affordable and not len(self.known.lists):  # the budget allows one list: latest start first
            self.warm_start(in_order_of(instance, -instance._tails), None)
        population = self._first_population()
        began = time.perf_counter()
        subject = instance, guide_for(instance), self.objective
        compiling = time.perf_counter()
        program = compiled_loop(evolve, self.decoder, settings=self.settings)
        breed = program.compiled_for(*subject, population, self._run(0, 0, 1))
        began += time.perf_counter() - compiling

        generation, pace = 0, math.inf
        best = self._point(0.0, self.spent, int(population.makespan[0]), population)
        history = [best] if _is_feasible(population) else []
        breeding = time.perf_counter()
        try:
            while True:
                left = self.budget.seconds - (time.perf_counter() - began)
                if history and best[-1] <= self.least_cost:  # the last field is what is minimised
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
                population, summary = breed(*subject, population, self._run(generation, until, last))
                generation, makespan, late = np.asarray(summary).tolist()
                now = time.perf_counter()
                pace = (now - breeding) / generation
                best = self._point(now - began, self.spent + generation * per_generation, makespan, population)
                if late:
                    continue
                if not history or best[-1] < history[-1][-1]:
                    history.append(best)
                if progress:
                    progress(best)
        except KeyboardInterrupt:
            if not _is_feasible(population):
                raise
            reason = "interrupt"

        schedules, seconds = self.spent + generation * per_generation, time.perf_counter() - began
        first = jax.tree.map(lambda array: np.asarray(array)[0].copy(), population)
        order = in_order_of(instance, first.start) if first.lists is None else first.lists
        facts = (
            first.start,
            order,
            int(first.makespan),
            instance.lower_bound,
            schedules,
            seconds,
            reason,
            tuple(history),
        )
        if self.objective is None:
            return Solution(*facts, _modes=first.modes)
        return CostSolution(*facts, float(first.cost), _modes=first.modes)

    def _point(self, seconds: float, schedules: int, makespan: int, population: Population) -> Progress | CostProgress:
        if self.objective is None:
            return Progress(seconds, schedules, makespan)
        return CostProgress(seconds, schedules, makespan, _lowest_cost(population))

    def _first_population(self) -> Population:
        """The best warm starts, and empty places."""
        instance, parts = self.instance, self.instance._parts
        filler = instance._order, np.zeros_like(instance._order), choices.table_of(instance).affordable
        lists, start, chosen = self.known.joined(Known(*(np.tile(row, (self.size, 1)) for row in filler)))
        modes = None if parts.modes is None else chosen
        finish = start + choices.durations_in(instance, modes)
        is_empty = np.arange(len(start)) >= len(self.known.lists)
        makespan = np.where(is_empty, INVALID, finish.max(1))
        cost = costs_on_host(self.objective, instance, start, makespan, modes)
        late = None if parts.deadlines is None else np.where(is_empty, INVALID, lateness(instance.deadlines, finish))
        kept = np.lexsort([cost] if late is None else [cost, late])[: self.size]
        fields: tuple[Any, ...] = start, makespan, cost, late, modes, None if parts.links is None else lists
        return jax.tree.map(lambda array: array[kept], Population(*fields))

    def _run(self, generation: int, until: int, last: int) -> Run:
        numbers = np.uint32(self.seed), *map(np.int32, (generation, until, last))
        return Run(*numbers, np.float32(self.settings.spacing / last))  # type: ignore[call-arg, arg-type]


def _lowest_cost(population: Population) -> float:
    return float(np.asarray(population.cost)[0])


def _is_feasible(population: Population) -> bool:
    """Whether the best place holds a schedule, and that meets its deadlines."""
    return np.asarray(population.makespan)[0] != INVALID and (
        population.late is None or not np.asarray(population.late)[0]
    )
