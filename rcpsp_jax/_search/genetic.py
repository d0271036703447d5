"""A genetic algorithm on whole populations, in integer array operations.

An individual is a left-justified schedule. Operators work on *keys*: each activity's time from its
finish to the end. Keys never fall from successor to predecessor and every operator keeps that, so
sorting by them gives a valid backward list with no repair. A child is decoded backward, then forward,
which justifies it in two passes.

Justifying helps the makespan, but can undo what another objective needs, such as an early start for
an activity with slack. So under an objective function, each generation also breeds children in mirrored
time: their keys are start times, and they are decoded forward alone.

Randomness is a hash of (seed, generation), and the only float operation is a single product, so
every back end and platform computes the same populations, given the same costs.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rcpsp_jax._backends.interface import Decoder
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.network import mirrored
from rcpsp_jax._lists.objectives import Objective, costs
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array, Int32, UInt32

_SKETCH = 16  # activities by which schedules are compared
_SKETCH_UNITS = 1024  # about so many to a makespan; twice that, summed over a sketch, fits int16
_WINDOWS = 4
_FIRST_SHIFTS = 24
_WORK_UNITS = 1000  # of the activity with the most work
_GOLDEN_RATIO_32 = 0x9E3779B9  # steps by it spread a counter over all 32 bits
_FLOAT_BITS = 24  # that a float32 holds exactly
_MIRRORED_STREAM = 0x5BD1E995


class Settings(NamedTuple):
    """Tuned on instances 1 to 3 of each class; the benchmark's `ablation` varies them."""

    spacing: float = 0.025  # the mean distance kept between schedules at first, as a share of the makespan
    windows: int = _WINDOWS  # crossover replaces the least busy of so many random windows
    noise_rate: float = 0.3
    shift_rate: float = 0.8


class Guide(NamedTuple):
    """What the operators know of the instance."""

    order: Int32[Array, " n"]  # topological; it breaks ties between keys
    earliest: Int32[Array, " n"]  # bounds on the keys if resources were unlimited
    latest: Int32[Array, " n"]
    relatives: UInt32[Array, "2 n words"]  # each activity with its descendants, and with its ancestors
    work: Int32[Array, " n"]  # weighted towards the busiest resources


class Population(NamedTuple):
    """Schedules, best first. An empty place has an INVALID makespan."""

    start: Int32[Array, "size n"]
    makespan: Int32[Array, " size"]
    cost: Array


def passes_per_child(objective: Objective) -> int:
    """The decodings in a generation, for each place in the population."""
    return 2 if objective is None else 3


def guide_for(instance: Instance) -> Guide:
    durations, reverse = np.asarray(instance.durations), mirrored(instance)
    work = np.asarray(instance.demands) / np.maximum(np.asarray(instance.capacities), 1) * durations[:, None]
    load = work.sum(0)
    weighted = (work * (load / load.max(initial=1e-9)) ** 2).sum(1)
    arrays: tuple[Any, ...] = (
        instance._order,
        instance._tails - durations,
        instance.critical_path - reverse._tails,
        np.stack([_with_descendants(instance), _with_descendants(reverse)]),
        (weighted / weighted.max(initial=1e-9) * _WORK_UNITS).astype(np.int32),
    )
    return jax.device_put(Guide(*arrays))


def _mirrored_guide(instance: Instance, guide: Guide) -> Guide:
    """The guide for keys that are start times."""
    last_start = (guide.earliest + instance.durations).max() - instance.durations
    return Guide(
        guide.order[::-1], last_start - guide.latest, last_start - guide.earliest, guide.relatives[::-1], guide.work
    )


def _with_descendants(instance: Instance) -> np.ndarray:
    """Each activity and all that must follow it, as bits."""
    size = instance.num_activities
    sets = [1 << activity for activity in range(size)]
    for before, after in instance._late_first.tolist():
        sets[before] |= sets[after]
    as_bytes = b"".join(members.to_bytes(4 * bits.word_count(size), "little") for members in sets)
    return np.frombuffer(as_bytes, "<u4").reshape(size, -1)


def _mix(word: Array) -> Array:
    """A 32-bit hash in which every bit of the input affects every bit of the output."""
    word = (word ^ (word >> 16)) * np.uint32(0x7FEB352D)
    word = (word ^ (word >> 15)) * np.uint32(0x846CA68B)
    return word ^ (word >> 16)


def _uniform(seed: Array, stream: int, *shape: int) -> Array:
    """Random numbers in [0, 1). JAX's own generator would cost as much as decoding, and depends on global settings."""
    counter = lax.iota(np.uint32, math.prod(shape)).reshape(shape) * np.uint32(_GOLDEN_RATIO_32)
    words = _mix(counter + _mix(seed + np.uint32(stream)))
    return (words >> (bits.WORD - _FLOAT_BITS)).astype(np.float32) * np.float32(2**-_FLOAT_BITS)


def _part(amount: Array | int, share: Array | float) -> Array:
    """A share of a whole amount, rounded down; never more than the amount, and monotone in it."""
    return jnp.minimum((jnp.float32(amount) * jnp.float32(share)).astype(np.int32), amount)


def _shift(guide: Guide, keys: Array, end: Array, reach: Array, draws: Array) -> Array:
    """Moves one activity of each row by up to `reach`, pushing its relatives ahead of it."""
    count, size = keys.shape
    activity, up = _part(size, draws[0]), draws[1] < 0.5
    key, step = keys[iota(count), activity], _part(reach, draws[2])
    target = jnp.where(up, key + jnp.minimum(step, end - key), key - jnp.minimum(step, key))[:, None]
    pushed = bits.unpack(guide.relatives[up.astype(np.int32), activity], size)
    return jnp.where(pushed & ((keys < target) == up[:, None]), target, keys)


def _first_keys(instance: Instance, guide: Guide, count: int, seed: Array) -> Array:
    """Noisy latest-start priorities."""
    noise = _part(instance.durations[None], _uniform(seed, 0, count, instance.num_activities))
    early = _uniform(seed, 1, count, 1) * np.float32(0.5)
    keys = _part(guide.latest[None] + noise, 1 - early) + _part(guide.earliest[None] + noise, early)
    end, draws = keys.max(), _uniform(seed, 2, _FIRST_SHIFTS, 3, count)
    return lax.scan(lambda keys, draw: (_shift(guide, keys, end, end // 2, draw), None), keys, draws)[0]


def _children(
    instance: Instance, guide: Guide, settings: Settings, father: Array, makespan: Array, seed: Array
) -> Array:
    """Resource-peak crossover: each father keeps his busy stretches, and a mother orders the rest."""
    count, size = father.shape
    draws = _uniform(seed, 0, 8, count)
    mother = father[_part(count, jnp.minimum(draws[0], draws[1]))]  # the better of two

    length = makespan // 4 + _part(makespan // 2, draws[2])
    begins = _part((makespan - length)[None], _uniform(seed, 1, _WINDOWS, count))
    inside = (father[None] - begins[..., None]).astype(np.uint32) < length[None, :, None].astype(np.uint32)
    load = jnp.where(inside, guide.work[None, None], 0).sum(-1, dtype=np.int32)
    load = jnp.where(iota(_WINDOWS, 1) < settings.windows, load, INVALID)
    begin = jnp.where(load == load.min(0, keepdims=True), begins, 0).max(0)[:, None]

    end = makespan.max()
    noisy = jnp.where(draws[3] < settings.noise_rate, np.float32(1), np.float32(0))[:, None]
    mother += _part(instance.durations[None], _uniform(seed, 2, count, size) * noisy)
    mother = _shift(guide, mother, end, jnp.where(draws[4] < settings.shift_rate, makespan // 2, 0), draws[5:])
    # The three stretches may need all 32 bits, so the sums wrap, and start from the least int32.
    past = father - length[:, None]
    keys = jnp.where(father < begin, father, jnp.where(past < begin, begin + mother, past + end + 1))
    return keys + np.int32(-(2**31))


def _survivors(candidates: Population, count: int, spacing: Array) -> Population:
    """The cheapest schedules, passing over any that lies within `spacing` of a better one."""
    total, size = candidates.start.shape
    makespan, cost = candidates.makespan, candidates.cost
    unit = makespan.min() // _SKETCH_UNITS + 1
    columns = np.unique(np.arange(_SKETCH) * size // _SKETCH)
    sketch = jnp.minimum(candidates.start[:, columns].T // unit, 2 * _SKETCH_UNITS - 1).astype(np.int16)
    distance = sum(jnp.abs(row[:, None] - row[None]) for row in sketch)
    close = distance <= _part(makespan.min() // unit * len(columns), spacing).astype(np.int16)
    beats = (cost[:, None] < cost[None]) | ((cost[:, None] == cost[None]) & (iota(total, 1) < iota(total)[None]))
    rank = beats.sum(0, dtype=np.int32)
    rank += total * ((close & beats).any(0) + 2 * (makespan == INVALID)).astype(np.int32)
    chosen = lax.top_k(-rank.astype(np.float32), count)[1]
    return jax.tree.map(lambda array: array[chosen], candidates)


class Run(NamedTuple):
    """The stretch of generations that one call breeds."""

    seed: UInt32[Array, ""]
    generation: Int32[Array, ""]
    until: Int32[Array, ""]
    last: Int32[Array, ""]  # the spacing falls to 0 by this generation
    spacing_per_generation: Array


def evolve(
    decoder: Decoder,
    instance: Instance,
    guide: Guide,
    objective: Objective,
    population: Population,
    run: Run,
    *,
    settings: Settings,
) -> tuple[Population, Int32[Array, " 2"]]:
    """Breeds up to generation `run.until`, or to a cheaper best; also returns the generation and the best's makespan.

    Generation 0 makes new schedules, but decodes those that the population already holds again.
    """
    count, best = len(population.makespan), population.cost[0]

    def bred(guide: Guide, keys: Array, makespan: Array, generation: Array, seed: Array) -> Array:
        return lax.cond(
            generation == 0,
            lambda: jnp.where(makespan[:, None] == INVALID, _first_keys(instance, guide, count, seed), keys),
            lambda: _children(instance, guide, settings, keys, makespan, seed),
        )

    def step(state: tuple[Array, Population]) -> tuple[Array, Population]:
        generation, parents = state
        seed = _mix(_mix(run.seed) + generation.astype(np.uint32))
        to_the_end = parents.makespan[:, None] - parents.start - instance.durations[None]
        keys = bred(guide, to_the_end, parents.makespan, generation, seed)
        _, keys, _ = decoder.decode_sorted(instance, guide.order[None, ::-1], keys, backward=True)
        if objective is not None:
            mirror, mirror_seed = _mirrored_guide(instance, guide), seed ^ np.uint32(_MIRRORED_STREAM)
            keys = jnp.concatenate([keys, bred(mirror, parents.start, parents.makespan, generation, mirror_seed)])
        _, start, makespan = decoder.decode_sorted(instance, guide.order[None], keys)
        children = Population(start, makespan, costs(objective, instance, start, makespan))
        # Children come first, so that they win ties and the search drifts across plateaus.
        candidates = jax.tree.map(lambda *both: jnp.concatenate(both), children, parents)
        spacing = jnp.maximum(run.last - generation, 0).astype(np.float32) * run.spacing_per_generation
        return generation + 1, _survivors(candidates, count, spacing)

    def goes_on(state: tuple[Array, Population]) -> Array:
        return (state[0] < run.until) & (state[1].cost[0] == best)

    generation, population = lax.while_loop(goes_on, step, (run.generation, population))
    return population, jnp.stack([generation, population.makespan[0]])
