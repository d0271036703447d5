"""Valid lists drawn from logits, one eligible activity at a time, and their log-probability."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from numpy.typing import ArrayLike

from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.network import waiting_after
from rcpsp_jax._lists.arguments import as_lists, per_activity
from rcpsp_jax._lists.priority import eligible
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota, map_chunks
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.keys import as_key, key_or_seed
from rcpsp_jax._runtime.limits import whole_number
from rcpsp_jax._runtime.shapes import Array, Float, Int32

_EXTREME = 1e30


def sample_lists(
    key: Array | int, instance: Instance, logits: ArrayLike, count: int
) -> tuple[Int32[Array, "count n"], Float[Array, " count"]]:
    """Draws lists: each step takes an eligible activity by the softmax of the eligible ones' logits.

    Returns the lists and their log-probabilities, which are differentiable in the logits. Infinite
    logits count as +-1e30, and NaN as -1e30. Padding comes last and adds nothing.

    Args:
        key: A JAX random key or a seed.
        instance: The instance.
        logits: [n] real numbers.
        count: How many lists to draw.
    """
    return _sample(key_or_seed(key), instance, _as_logits(instance, logits), whole_number(count, "count", 0))


def log_prob(instance: Instance, logits: ArrayLike, lists: ArrayLike) -> Float[Array, "*batch"]:
    """The log-probability with which `sample_lists` orders the real activities as these lists do.

    It is differentiable in the [n] logits, and minus infinity for a list that is not valid.
    """
    return _log_prob(instance, _as_logits(instance, logits), as_lists(instance, lists))


def _as_logits(instance: Instance, logits: ArrayLike) -> Array:
    logits = jnp.asarray(per_activity(instance, logits, "logits"))
    if logits.ndim != 1:
        raise InputError(f"logits must have shape [n], not {list(logits.shape)}; use jax.vmap for several")
    logits = logits.astype(jnp.promote_types(logits.dtype, jnp.float32))
    return jnp.clip(jnp.where(jnp.isnan(logits), -_EXTREME, logits), -_EXTREME, _EXTREME)


@partial(jax.jit, static_argnames="count")
def _sample(key: Array, instance: Instance, logits: Array, count: int) -> tuple[Array, Array]:
    size, fixed = instance.num_activities, lax.stop_gradient(logits)

    def step(waiting: Array, uniform: Array) -> tuple[Array, Array]:
        mask = eligible(instance, waiting)
        weight = jnp.where(mask, jnp.exp(fixed - jnp.where(mask, fixed, -jnp.inf).max()), 0)
        total = jnp.cumsum(weight)
        # Should rounding leave no activity past the threshold, the last possible one is taken.
        last = jnp.where(weight > 0, iota(size), 0).max()
        activity = jnp.where((weight > 0) & (total > uniform * total[-1]), iota(size), last).min()
        return waiting_after(instance, waiting, activity), activity

    def one(uniforms: Array) -> Array:
        return lax.scan(step, bits.count(instance._predecessor_bits), uniforms)[1]

    lists = jax.vmap(one)(jax.random.uniform(as_key(key), (count, size), jnp.float32))
    return lists, _log_prob(instance, logits, lists)


@jax.jit
def _log_prob(instance: Instance, logits: Array, lists: Array) -> Array:
    size = instance.num_activities
    predecessors, steps = bits.unpack(instance._predecessor_bits, size), iota(size, 1)

    def one(order: Array) -> Array:
        activity = jnp.clip(order, 0, size - 1)
        position = jnp.full(size, -1, jnp.int32).at[activity].set(iota(size))
        released = jnp.where(predecessors, position[None], -1).max(1)
        chosen = steps == position[None]
        choices = chosen | ((released[None] < steps) & (steps < position[None]) & instance.activity_mask[None])
        table = jax.nn.log_softmax(jnp.where(choices, logits[None], -2 * _EXTREME), axis=1)
        valid = ((order == activity) & (released < position)).all()
        return jnp.where(valid, jnp.where(chosen & instance.activity_mask[None], table, 0).sum(), -jnp.inf)

    rows = lists.reshape(-1, size)
    return map_chunks(jax.vmap(one), rows, max(1, 2**24 // size**2)).reshape(lists.shape[:-1])
