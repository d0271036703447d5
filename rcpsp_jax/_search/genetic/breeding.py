"""The host's loop around `evolve`: it follows the plan, watches the clock, and offers each new best."""

import itertools
import math
from typing import Any

import jax
import numpy as np

from rcpsp_jax._backends.programs import compiled_loop
from rcpsp_jax._runtime.limits import INT32_MAX
from rcpsp_jax._runtime.machine import thread_count
from rcpsp_jax._search.genetic import plan
from rcpsp_jax._search.genetic.evolution import Run, evolve, passes_per_child
from rcpsp_jax._search.genetic.guide import Guide, guide_for
from rcpsp_jax._search.genetic.population import Population
from rcpsp_jax._search.genetic.settings import Settings
from rcpsp_jax._search.known import Rated
from rcpsp_jax._search.search import Search

_CALL_SECONDS = 0.05  # how long the host goes without looking at the clock or at Ctrl-C
_STAGE_SEED_STEP = 0x9E3779B9


def breed(search: Search, seed: int, settings: Settings) -> str:
    """Runs the genetic algorithm for the rest of the search's budget, and says what stopped it."""
    stages = plan.stages(search.budget, search.decoder, search.instance.num_activities, search.seconds_per_pass)
    guide = None
    for number, stage in enumerate(stages):
        passes = passes_per_child(search.instance, search.goal.objective) * stage.size
        if reason := search.why_not(passes, _first_pace(search, passes)):
            return reason
        guide = guide or guide_for(search.instance)
        if reason := _run_stage(search, guide, stage, (seed + number * _STAGE_SEED_STEP) % 2**32, settings):
            return reason
    return "max_schedules" if search.passes + passes > search.budget.schedules else "time_limit"


def _first_pace(search: Search, passes: int) -> float:
    """A guess at a generation's seconds. It matters only where one pass takes long."""
    if search.seconds_per_pass < plan.SLOW_PASS_SECONDS or jax.default_backend() != "cpu":
        return 0.0
    return search.seconds_per_pass * passes / min(thread_count(), 2)


def _run_stage(search: Search, guide: Guide, stage: plan.Stage, seed: int, settings: Settings) -> str | None:
    """Returns why the whole search is over, if it is."""
    subject, population = (search.instance, guide, search.goal.objective), first_population(search, stage.size)
    program = compiled_loop(evolve, search.decoder, orderer=search.orderer, settings=settings)
    run = search.compiled(program, *subject, population, Run.of(seed, 0, 1, (0, 1)))
    passes = passes_per_child(search.instance, search.goal.objective) * stage.size
    affordable = int(min((stage.until.schedules - search.passes) / passes, INT32_MAX))
    generation, began, pace = 0, search.seconds, _first_pace(search, passes)
    while not (reason := search.why_not(passes, pace)):
        in_time = (stage.until.seconds - search.seconds) / pace if generation else math.inf
        if generation >= affordable or (in_time <= 0 and stage.until != search.budget):
            break
        cycle = plan.cycle_of(generation, int(min(affordable, generation + 1 + max(in_time, 0))), settings.cycle_growth)
        until = generation + (max(1, int(min(in_time / 2, _CALL_SECONDS / pace))) if generation else 1)
        population, reached = run(*subject, population, Run.of(seed, generation, min(until, cycle[1]), cycle))
        search.passes += (int(reached) - generation) * passes
        generation = int(reached)
        pace = (search.seconds - began) / generation
        search.offer(_best_of(population))
    return reason


def first_population(search: Search, size: int) -> Population:
    """The best of the search's seeds, repeated to fill it. New schedules will take the copies' places."""
    parts, seeds = search.instance._parts, sorted(search.seeds, key=Rated.rank)
    start, modes, order, makespan, cost, late = zip(*itertools.islice(itertools.cycle(seeds), size), strict=True)
    has_modes = parts.modes is not None
    fields: list[Any] = [
        np.array(start),
        np.array(makespan, np.int32),
        np.array(cost),
        None if parts.deadlines is None else np.array(late, np.int32),
        np.array(modes) if has_modes else None,
        np.zeros_like(start) if has_modes else None,
        None if parts.links is None else np.array(order),
    ]
    return Population(*fields)


def _best_of(population: Population) -> Rated:
    best = jax.tree.map(lambda array: np.asarray(array)[0].copy(), population)
    modes = np.zeros_like(best.start) if best.modes is None else best.modes
    return Rated(best.start, modes, best.lists, int(best.makespan), best.cost, int(best.late or 0))
