"""The default solver's host loop: budgets, warm starts, progress and interruption."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from rcpsp_jax._backends.interface import Decoder
from rcpsp_jax._backends.programs import compiled_loop
from rcpsp_jax._backends.select import decoder_for
from rcpsp_jax._instance.check import check
from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._instance.schedule import makespan_of, start_times
from rcpsp_jax._lists.arguments import as_lists
from rcpsp_jax._lists.decode import decode
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import INT32_MAX, INVALID, MAX_SEED, MAX_TOTAL_DURATION, whole_number
from rcpsp_jax._runtime.tracing import is_tracing
from rcpsp_jax._search import genetic
from rcpsp_jax._search.genetic import Population, Run, Settings

DEFAULT_SECONDS = 0.5
_CALL_SECONDS = 0.02  # how long the host goes without looking at the clock or at Ctrl-C


class Progress(NamedTuple):
    seconds: float
    schedules: int
    makespan: int


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """The best schedule that `solve` found.

    Attributes:
        start: [n] start times.
        order: [n] the activities by start time: a valid list.
        makespan: The schedule's length.
        lower_bound: No schedule is shorter than this.
        schedules: Forward and backward passes made.
        seconds: Time taken, without compilation.
        stopped_by: "lower_bound", "time_limit", "max_schedules" or "interrupt".
        history: A point for each improvement of the best makespan.
    """

    start: np.ndarray = dataclasses.field(repr=False)
    order: np.ndarray = dataclasses.field(repr=False)
    makespan: int
    lower_bound: int
    schedules: int
    seconds: float
    stopped_by: str
    history: tuple[Progress, ...] = dataclasses.field(repr=False)

    @property
    def optimal(self) -> bool:
        """Whether the lower bound proves the schedule optimal."""
        return self.makespan == self.lower_bound


def solve(
    instance: Instance,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    max_schedules: int | None = None,
    backend: str = "auto",
    initial_lists: Any = None,
    initial_schedule: Any = None,
    progress: Callable[[Progress], object] | None = None,
) -> Solution:
    """Searches for a short schedule until a limit or the lower bound is reached, or Ctrl-C is pressed.

    Args:
        instance: The instance.
        time_limit: Seconds, not counting compilation; 0.5 if there is no other limit.
        seed: With `max_schedules` alone, it fixes the result on any back end and thread count.
        max_schedules: The most passes to make; each forward or backward decoding is one.
        backend: As for `decode`.
        initial_lists: [..., n] valid lists to start from. The result is no longer than their best.
        initial_schedule: [n] feasible start times to start from, or a result that has them.
        progress: Called many times a second with the best so far.
    """
    require_single(instance)
    if is_tracing():
        raise InputError("solve is a host loop; call it outside jit and vmap")
    budget = Budget.checked(time_limit, max_schedules)
    search = Search(instance, budget, whole_number(seed, "seed", 0, MAX_SEED), backend)
    search.warm_start(initial_lists, initial_schedule)
    return search.run(progress)


class Budget(NamedTuple):
    seconds: float
    schedules: float

    @classmethod
    def checked(cls, time_limit: float | None, max_schedules: int | None) -> "Budget":
        if time_limit is None:
            time_limit = DEFAULT_SECONDS if max_schedules is None else math.inf
        if not time_limit > 0:
            raise InputError(f"time_limit must be a positive number of seconds, not {time_limit}")
        return cls(
            time_limit, math.inf if max_schedules is None else whole_number(max_schedules, "max_schedules", 1, 2**62)
        )


def _population_size(instance: Instance, budget: Budget, decoder: Decoder) -> int:
    """A power of two near 0.45 times the root of the passes expected."""
    passes = budget.schedules
    if passes == math.inf:
        if jax.default_backend() != "cpu":
            return 1024 if instance.num_activities <= 1024 else 64
        passes = min(budget.seconds, 1e6) * (2.5e7 if decoder.uses_all_cores else 4e6) / instance.num_activities
    return min(max(2 ** round(math.log2(0.45 * math.sqrt(passes))), 2), 256, 2**20 // instance.num_activities // 8 * 8)


class Search:
    def __init__(
        self, instance: Instance, budget: Budget, seed: int, backend: str, settings: Settings | None = None
    ) -> None:
        self.instance, self.budget, self.seed, self.backend = instance, budget, seed, backend
        self.settings, self.decoder = settings or Settings(), decoder_for(instance, backend)
        self.size = _population_size(instance, budget, self.decoder)
        self.starts = np.zeros((0, instance.num_activities), np.int32)
        self.spent = 0  # passes made before breeding

    def warm_start(self, lists: Any, schedule: Any) -> None:
        instance = self.instance
        if lists is not None:
            lists = as_lists(instance, lists).reshape(-1, instance.num_activities)
            if len(lists) > self.budget.schedules:
                raise InputError(f"decoding {len(lists)} initial lists would exceed max_schedules")
            decoded = decode(instance, lists, self.backend)
            if not np.all(valid := np.asarray(decoded.valid)):
                raise InputError(f"initial list {np.argmin(valid)} is not valid; rj.repair makes it so")
            self.starts, self.spent = np.asarray(decoded.start), len(lists)
        if schedule is not None:
            start = start_times(instance, schedule)
            if violations := check(instance, start):
                raise InputError(f"the initial schedule is not feasible: {violations[0]}")
            if makespan_of(instance, start) > MAX_TOTAL_DURATION:
                raise InputError(f"the initial schedule ends past the limit of {MAX_TOTAL_DURATION:,}")
            self.starts = np.vstack([self.starts, start.astype(np.int32)])

    def run(self, progress: Callable[[Progress], object] | None) -> Solution:
        instance, per_generation = self.instance, genetic.PASSES * self.size
        affordable = int(min((self.budget.schedules - self.spent) / per_generation, INT32_MAX))
        if not affordable and not len(self.starts):  # the budget allows one list: latest start first
            self.warm_start(instance._order[np.argsort(-instance._tails[instance._order], kind="stable")], None)
        began = time.perf_counter()
        population, guide = self._first_population(), genetic.guide_for(instance)
        compiling = time.perf_counter()
        program = compiled_loop(genetic.evolve, self.decoder, settings=self.settings)
        evolve = program.compiled_for(instance, guide, population, self._run(0, 0, 1))
        began += time.perf_counter() - compiling

        generation, best, pace = 0, int(population.makespan[0]), math.inf
        history = [] if best == INVALID else [Progress(0.0, self.spent, best)]
        breeding = time.perf_counter()
        try:
            while True:
                left = self.budget.seconds - (time.perf_counter() - began)
                if best == instance.lower_bound:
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
                population, summary = evolve(instance, guide, population, self._run(generation, until, last))
                generation, makespan = np.asarray(summary).tolist()
                now = time.perf_counter()
                pace = (now - breeding) / generation
                point = Progress(now - began, self.spent + generation * per_generation, makespan)
                if makespan < best:
                    history.append(point)
                best = makespan
                if progress:
                    progress(point)
        except KeyboardInterrupt:
            if np.asarray(population.makespan)[0] == INVALID:
                raise
            reason = "interrupt"

        start, makespan = np.asarray(population.start)[0].copy(), int(np.asarray(population.makespan)[0])
        order = instance._order[np.argsort(start[instance._order], kind="stable")]
        schedules, seconds = self.spent + generation * per_generation, time.perf_counter() - began
        return Solution(start, order, makespan, instance.lower_bound, schedules, seconds, reason, tuple(history))

    def _first_population(self) -> Population:
        """The best warm starts, and empty places."""
        makespans = makespan_of(self.instance, self.starts)
        kept = np.argsort(makespans, kind="stable")[: self.size]
        start = np.zeros((self.size, self.instance.num_activities), np.int32)
        makespan = np.full(self.size, INVALID, np.int32)
        start[: len(kept)], makespan[: len(kept)] = self.starts[kept], makespans[kept]
        return Population(start, makespan)  # type: ignore[arg-type]

    def _run(self, generation: int, until: int, last: int) -> Run:
        numbers = np.uint32(self.seed), *map(np.int32, (generation, until, last))
        return Run(*numbers, np.float32(self.settings.spacing / last))  # type: ignore[call-arg, arg-type]
