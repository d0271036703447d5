"""The loop of generations."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rcpsp_jax._backends.interface import Choices, Decoder
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.modes import durations_in
from rcpsp_jax._lists import passes
from rcpsp_jax._lists.objectives import Objective
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array, Int32, UInt32
from rcpsp_jax._search.genetic import keys as key_operators
from rcpsp_jax._search.genetic import modes as mode_operators
from rcpsp_jax._search.genetic.guide import Guide
from rcpsp_jax._search.genetic.population import Population, rated, survivors
from rcpsp_jax._search.genetic.randomness import mix
from rcpsp_jax._search.genetic.settings import Settings

_MIRRORED_STREAM = 0x5BD1E995
_Genes = tuple[Array, Choices | None]  # keys and modes


class Run(NamedTuple):
    """The stretch of generations that one call breeds."""

    seed: UInt32[Array, ""]
    generation: Int32[Array, ""]
    until: Int32[Array, ""]
    last: Int32[Array, ""]  # the spacing falls to 0 by this generation
    spacing_per_generation: Array


def passes_per_child(instance: Instance, objective: Objective) -> int:
    """The decodings in a generation, for each place in the population."""
    return 2 + _breeds_both_ways(instance, objective)


def _breeds_both_ways(instance: Instance, objective: Objective) -> bool:
    return objective is not None or instance._parts.is_timed or instance._parts.deadlines is not None


def evolve(
    decoder: Decoder,
    instance: Instance,
    guide: Guide,
    objective: Objective,
    population: Population,
    run: Run,
    *,
    settings: Settings,
) -> tuple[Population, Int32[Array, " 3"]]:
    """Breeds up to generation `run.until`, or to a cheaper best.

    Also returns the generation, and the best's makespan and lateness. Generation 0 makes new schedules, but decodes
    those that the population already holds again.
    """
    count, best = len(population.makespan), population.cost[0]

    def bred(guide: Guide, parents: Population, keys: Array, generation: Array, seed: Array) -> _Genes:
        def first() -> _Genes:
            modes = None if parents.modes is None else mode_operators.first_modes(instance, count, seed)
            new = key_operators.first_keys(guide, count, seed), modes
            is_empty = parents.makespan[:, None] == INVALID
            return jax.tree.map(lambda new, old: jnp.where(is_empty, new, old), new, (keys, parents.modes))

        def children() -> _Genes:
            new_keys, mothers, from_mother = key_operators.children(guide, settings, keys, parents.makespan, seed)
            return new_keys, None if parents.modes is None else mode_operators.children(
                instance, parents.modes, mothers, from_mother, seed
            )

        return lax.cond(generation == 0, first, children)

    def step(state: tuple[Array, Population]) -> tuple[Array, Population]:
        generation, parents = state
        seed = mix(mix(run.seed) + generation.astype(np.uint32))
        to_the_end = parents.makespan[:, None] - parents.start - durations_in(instance, parents.modes)
        keys, modes = bred(guide, parents, to_the_end, generation, seed)
        end = jnp.where(parents.makespan == INVALID, guide.end, parents.makespan)
        _, keys = passes.backward_by_keys(decoder, instance, guide.order[None], keys, modes, end)
        if _breeds_both_ways(instance, objective):
            others = bred(guide.mirrored(), parents, parents.start, generation, seed ^ np.uint32(_MIRRORED_STREAM))
            keys, modes = jax.tree.map(_joined, (keys, modes), others)
        decoded = passes.forward_by_keys(decoder, instance, guide.order[None, ::-1], keys, modes)
        # Children come first, so that they win ties and the search drifts across plateaus.
        candidates = jax.tree.map(_joined, rated(instance, objective, *decoded, modes), parents)
        spacing = jnp.maximum(run.last - generation, 0).astype(np.float32) * run.spacing_per_generation
        return generation + 1, survivors(candidates, count, spacing)

    def goes_on(state: tuple[Array, Population]) -> Array:
        return (state[0] < run.until) & (state[1].cost[0] == best)

    generation, population = lax.while_loop(goes_on, step, (run.generation, population))
    late = jnp.int32(0) if population.late is None else population.late[0]
    return population, jnp.stack([generation, population.makespan[0], late])


def _joined(*arrays: Array) -> Array:
    return jnp.concatenate(arrays)
