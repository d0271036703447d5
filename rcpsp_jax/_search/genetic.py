"""A genetic algorithm on whole populations, in integer array operations.

An individual is a left-justified schedule. Operators work on *keys*: each activity's time from its
finish to the end. Keys never fall from successor to predecessor and every operator keeps that, so
sorting by them gives a valid backward list with no repair. A child is decoded backward, then forward,
which justifies it in two passes.

Randomness is a hash of (seed, generation), and the only float operation is a single product, so
every back end and platform computes the same populations.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rcpsp_jax._backends.interface import Decoder
from rcpsp_jax._instance.instance import Instance, mirrored
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array, Int32, UInt32

PASSES = 2  # per child
_SKETCH = 16  # activities by which schedules are compared
_WINDOWS = 4
_FIRST_SHIFTS = 24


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
    """Best first."""

    start: Int32[Array, "size n"]
    makespan: Int32[Array, " size"]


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
        (weighted / weighted.max(initial=1e-9) * 1000).astype(np.int32),
    )
    return jax.device_put(Guide(*arrays))


def _with_descendants(instance: Instance) -> np.ndarray:
    size = instance.num_activities
    sets = [1 << activity for activity in range(size)]
    for before, after in instance._late_first.tolist():
        sets[before] |= sets[after]
    return np.frombuffer(b"".join(bits.to_bytes(-(-size // 32) * 4, "little") for bits in sets), "<u4").reshape(
        size, -1
    )


def _mix(word: Array) -> Array:
    word = (word ^ word >> 16) * np.uint32(0x7FEB352D)
    word = (word ^ word >> 15) * np.uint32(0x846CA68B)
    return word ^ word >> 16


def _uniform(seed: Array, stream: int, *shape: int) -> Array:
    """In [0, 1). JAX's own generator would cost as much as decoding, and depends on global settings."""
    counter = lax.iota(np.uint32, math.prod(shape)).reshape(shape) * np.uint32(0x9E3779B9)
    return (_mix(counter + _mix(seed + np.uint32(stream))) >> 8).astype(np.float32) * np.float32(2**-24)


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
    noise = _part(instance.durations, _uniform(seed, 0, count, instance.num_activities))
    early = _uniform(seed, 1, count, 1) * np.float32(0.5)
    keys = _part(guide.latest + noise, 1 - early) + _part(guide.earliest + noise, early)
    end, draws = keys.max(), _uniform(seed, 2, _FIRST_SHIFTS, 3, count)
    return lax.scan(lambda keys, draw: (_shift(guide, keys, end, end // 2, draw), None), keys, draws)[0]


def _children(instance: Instance, guide: Guide, settings: Settings, parents: Population, seed: Array) -> Array:
    """Resource-peak crossover: each father keeps his busy stretches, and a mother orders the rest."""
    count, size = parents.start.shape
    makespan, draws = parents.makespan, _uniform(seed, 0, 8, count)
    father = makespan[:, None] - parents.start - instance.durations
    mother = father[_part(count, jnp.minimum(draws[0], draws[1]))]  # the better of two

    length = makespan // 4 + _part(makespan // 2, draws[2])
    begins = _part(makespan - length, _uniform(seed, 1, _WINDOWS, count))
    inside = (father - begins[..., None]).astype(np.uint32) < length[:, None].astype(np.uint32)
    load = jnp.where(inside, guide.work, 0).sum(-1, dtype=np.int32)
    load = jnp.where(iota(_WINDOWS, 1) < settings.windows, load, INVALID)
    begin = jnp.where(load == load.min(0), begins, 0).max(0)[:, None]

    end = makespan.max()
    noisy = jnp.where(draws[3] < settings.noise_rate, np.float32(1), np.float32(0))[:, None]
    mother += _part(instance.durations, _uniform(seed, 2, count, size) * noisy)
    mother = _shift(guide, mother, end, jnp.where(draws[4] < settings.shift_rate, makespan // 2, 0), draws[5:])
    # The three stretches may need all 32 bits, so the sums wrap, and start from the least int32.
    past = father - length[:, None]
    keys = jnp.where(father < begin, father, jnp.where(past < begin, begin + mother, past + end + 1))
    return keys + np.int32(-(2**31))


def _survivors(candidates: Population, count: int, spacing: Array) -> Population:
    """The shortest schedules, passing over any that lies within `spacing` of a better one."""
    total, size = candidates.start.shape
    makespan, index = candidates.makespan, iota(total)
    unit = makespan.min() // 1024 + 1
    columns = np.unique(np.arange(_SKETCH) * size // _SKETCH)
    sketch = jnp.minimum(candidates.start[:, columns].T // unit, 2047).astype(np.int16)
    distance = sum(jnp.abs(row[:, None] - row) for row in sketch)
    close = distance <= _part(makespan.min() // unit * len(columns), spacing).astype(np.int16)
    beats = (makespan[:, None] < makespan) | ((makespan[:, None] == makespan) & (index[:, None] < index))
    rank = beats.sum(0, dtype=np.int32)
    rank += total * ((close & beats).any(0) + 2 * (makespan == INVALID)).astype(np.int32)
    chosen = lax.top_k(-rank.astype(np.float32), count)[1]
    return Population(candidates.start[chosen], makespan[chosen])


class Run(NamedTuple):
    seed: UInt32[Array, ""]
    generation: Int32[Array, ""]
    until: Int32[Array, ""]
    last: Int32[Array, ""]  # the spacing falls to 0 by this generation
    spacing_per_generation: Array


def evolve(
    decoder: Decoder, instance: Instance, guide: Guide, population: Population, run: Run, *, settings: Settings
) -> tuple[Population, Int32[Array, " 2"]]:
    """Breeds up to generation `run.until`, or to a shorter best; also returns (generation, best).

    Generation 0 makes new schedules, but justifies those that the population already holds.
    """
    count, best = len(population.makespan), population.makespan[0]

    def first(parents: Population, seed: Array) -> Array:
        given = parents.makespan[:, None] - parents.start - instance.durations
        return jnp.where(parents.makespan[:, None] == INVALID, _first_keys(instance, guide, count, seed), given)

    def step(state: tuple[Array, Population]) -> tuple[Array, Population]:
        generation, parents = state
        seed = _mix(_mix(run.seed) + generation.astype(np.uint32))
        keys = lax.cond(generation == 0, first, partial(_children, instance, guide, settings), parents, seed)
        _, late, _ = decoder.decode_sorted(instance, guide.order[None, ::-1], keys, backward=True)
        _, start, makespan = decoder.decode_sorted(instance, guide.order[None], late)
        # Children come first, so that they win ties and the search drifts across plateaus.
        candidates = jax.tree.map(lambda *both: jnp.concatenate(both), Population(start, makespan), parents)
        spacing = jnp.maximum(run.last - generation, 0).astype(np.float32) * run.spacing_per_generation
        return generation + 1, _survivors(candidates, count, spacing)

    def goes_on(state: tuple[Array, Population]) -> Array:
        return (state[0] < run.until) & (state[1].makespan[0] == best)

    generation, population = lax.while_loop(goes_on, step, (run.generation, population))
    return population, jnp.stack([generation, population.makespan[0]])
