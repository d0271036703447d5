"""From permutations, scores and random keys to valid lists. All work under `jit` and `vmap`."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import ArrayLike

from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._lists.arguments import as_lists, per_activity
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota, map_chunks, positions_in
from rcpsp_jax._runtime.compilation import Program
from rcpsp_jax._runtime.keys import as_key, key_or_seed
from rcpsp_jax._runtime.limits import INT32_MAX, whole_number
from rcpsp_jax._runtime.shapes import Array, Bool, Int32


def repair(instance: Instance, permutations: ArrayLike) -> Int32[Array, "*batch n"]:
    """Makes permutations valid: each step takes the first activity whose predecessors are all taken.

    A valid list is unchanged. A row that is not a permutation becomes all -1.
    """
    return _repair(instance, as_lists(instance, permutations))


def random_lists(key: Array | int, instance: Instance, count: int) -> Int32[Array, "count n"]:
    """Uniform random permutations, repaired. `key` is a JAX random key or a seed."""
    require_single(instance)
    return _random_lists(whole_number(count, "count", 0))(key_or_seed(key), instance)


def prioritize(instance: Instance, scores: ArrayLike) -> Int32[Array, "*batch n"]:
    """The lists that always take the eligible activity with the highest score.

    Ties go to the lower number. Infinities rank as they compare, NaN ranks below all else, and
    padding comes last.

    Args:
        instance: The instance.
        scores: [..., n] real numbers.
    """
    scores = per_activity(instance, scores, "scores")
    if not isinstance(scores, jax.Array):  # rank on the host: JAX may round 64-bit scores to ties
        ranks = np.unique(scores, return_inverse=True)[1].reshape(scores.shape)
        scores = np.where(scores != scores, -1, ranks).astype(np.int32)
    return _prioritize(instance, scores)


def eligible(instance: Instance, waiting: Int32[Array, " n"]) -> Bool[Array, " n"]:
    """Who may come next, given each activity's count of open predecessors (-1 once it is taken).

    Padding is eligible only after the last real activity.
    """
    free = waiting == 0
    return free & (instance.activity_mask | ~(free & instance.activity_mask).any())


@jax.jit
def _prioritize(instance: Instance, scores: Array) -> Array:
    scores = lax.stop_gradient(scores)
    # JAX sorts NaN last and -0.0 with 0.0; ~ reverses integers without overflow.
    descending = -scores if jnp.issubdtype(scores.dtype, jnp.floating) else ~scores
    padding, number = (jnp.broadcast_to(x, scores.shape) for x in (~instance.activity_mask, iota(scores.shape[-1])))
    return _repair(instance, lax.sort((padding, descending, number), num_keys=2)[2])


@functools.lru_cache(maxsize=64)
def _random_lists(count: int) -> Program:
    def draw(key: Array, instance: Instance) -> Array:
        ordered = jnp.tile(iota(instance.num_activities), (count, 1))
        return _repair(instance, jax.random.permutation(as_key(key), ordered, 1, independent=True))

    return Program(draw, ("random_lists", count))


@jax.jit
def _repair(instance: Instance, permutations: Array) -> Array:
    size = instance.num_activities

    def one(permutation: Array) -> Array:
        position, is_permutation = positions_in(permutation)

        # A key is a position plus `size` for each predecessor not yet taken, so the least is next.
        def step(keys: Array, _: None) -> tuple[Array, Array]:
            activity = permutation.at[keys.min()].get(mode="clip")
            released = bits.unpack(instance._successor_bits[activity], size)
            return jnp.where(iota(size) == activity, INT32_MAX, keys - size * released.astype(jnp.int32)), activity

        _, repaired = lax.scan(step, position + size * bits.count(instance._predecessor_bits), length=size)
        return jnp.where(is_permutation, repaired, -1)

    rows = permutations.reshape(-1, size)
    return map_chunks(jax.vmap(one), rows, max(1, 2**20 // size)).reshape(permutations.shape)
