"""The operators on keys: a first generation, crossover and mutation."""

import jax.numpy as jnp
import numpy as np
from jax import lax

from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.limits import INT32_MAX
from rcpsp_jax._runtime.shapes import Array
from rcpsp_jax._search.genetic.guide import Guide
from rcpsp_jax._search.genetic.randomness import part, uniform
from rcpsp_jax._search.genetic.settings import Settings

_FIRST_SHIFTS = 24


def first_keys(guide: Guide, count: int, seed: Array) -> Array:
    """Noisy latest-start priorities."""
    noise = part(guide.durations[None], uniform(seed, 0, count, len(guide.order)))
    early = uniform(seed, 1, count, 1) * np.float32(0.5)
    keys = part(guide.latest[None] + noise, 1 - early) + part(guide.earliest[None] + noise, early)
    end, draws = keys.max(), uniform(seed, 2, _FIRST_SHIFTS, 3, count)
    return lax.scan(lambda keys, draw: (_shift(guide, keys, end, end // 2, draw), None), keys, draws)[0]


def children(
    guide: Guide, settings: Settings, father: Array, makespan: Array, seed: Array
) -> tuple[Array, Array, Array]:
    """Resource-peak crossover: each father keeps his busy stretches, and a mother orders the rest.

    Returns the keys, each child's mother, and which activities she has ordered.
    """
    count = len(father)
    draws = uniform(seed, 0, 7, count)
    mothers = part(count, jnp.minimum(draws[0], draws[1]))  # the better of two

    length = makespan // 4 + part(makespan // 2, draws[2])
    begins = part((makespan - length)[None], uniform(seed, 1, settings.windows, count))
    begin, least_load = begins[0], jnp.int32(INT32_MAX)
    for other in begins if settings.windows > 1 else []:
        inside = (father - other[:, None]).astype(np.uint32) < length[:, None].astype(np.uint32)
        load = jnp.where(inside, guide.work[None], 0).sum(-1, dtype=np.int32)
        begin, least_load = jnp.where(load < least_load, other, begin), jnp.minimum(load, least_load)
    begin = begin[:, None]

    end = makespan.max()
    mother = lax.optimization_barrier(father.at[mothers].get(mode="promise_in_bounds"))  # fused, it is not vectorised
    mother = _shift(guide, mother, end, jnp.where(draws[3] < settings.shift_rate, makespan // 4, 0), draws[4:])
    # The three stretches may need all 32 bits, so the sums wrap, and start from the least int32.
    past = father - length[:, None]
    keys = jnp.where(father < begin, father, jnp.where(past < begin, begin + mother, past + end + 1))
    return keys + np.int32(-(2**31)), mothers, (father >= begin) & (past < begin)


def _shift(guide: Guide, keys: Array, end: Array, reach: Array, draws: Array) -> Array:
    """Moves one activity of each row by up to `reach`, pushing its relatives ahead of it."""
    count, size = keys.shape
    activity, up = part(size, draws[0]), draws[1] < 0.5
    key, step = keys[iota(count), activity], part(reach, draws[2])
    target = jnp.where(up, key + jnp.minimum(step, end - key), key - jnp.minimum(step, key))[:, None]
    pushed = bits.unpack(guide.relatives[up.astype(np.int32), activity], size)
    return jnp.where(pushed & ((keys < target) == up[:, None]), target, keys)
