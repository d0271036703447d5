"""Measures of the precedence network, as array functions that work under `jit` and `vmap`."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING

import jax.numpy as jnp
from jax import lax

from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.shapes import Array, Bool, Int32, UInt32

if TYPE_CHECKING:  # an Instance's bounds come from here
    from rcpsp_jax._instance.instance import Instance


def mirrored(instance: "Instance") -> "Instance":
    """The same project with every precedence reversed."""
    return dataclasses.replace(
        instance, _predecessor_bits=instance._successor_bits, _successor_bits=instance._predecessor_bits
    )


def eligible(instance: "Instance", waiting: Int32[Array, " n"]) -> Bool[Array, " n"]:
    """Who may come next, given each activity's count of open predecessors (-1 once it is taken).

    Padding is eligible only after the last real activity.
    """
    free = waiting == 0
    return free & (instance.activity_mask | ~(free & instance.activity_mask).any())


def waiting_after(instance: "Instance", waiting: Int32[Array, " n"], activity: Array) -> Int32[Array, " n"]:
    """Each activity's count of predecessors not yet taken (-1 if taken itself), once `activity` is taken too."""
    size = instance.num_activities
    return waiting - (bits.unpack(instance._successor_bits[activity], size) | (iota(size) == activity))


def _predecessors_first(instance: "Instance", update: Callable[[Array, Array], Array], values: Array) -> Array:
    """Applies `update(values, activity)` for every activity, each after its predecessors."""

    def step(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        waiting, values = state
        activity = jnp.argmax(waiting == 0)
        return waiting_after(instance, waiting, activity), update(values, activity)

    return lax.fori_loop(0, instance.num_activities, step, (bits.count(instance._predecessor_bits), values))[1]


def heads(instance: "Instance") -> Int32[Array, " n"]:
    """Earliest starts if resources were unlimited."""

    def step(heads: Array, activity: Array) -> Array:
        successors = bits.unpack(instance._successor_bits[activity], instance.num_activities)
        return jnp.where(successors, jnp.maximum(heads, heads[activity] + instance.durations[activity]), heads)

    return _predecessors_first(instance, step, jnp.zeros_like(instance.durations))


def tails(instance: "Instance") -> Int32[Array, " n"]:
    """The longest path from each activity's finish to the end."""
    return heads(mirrored(instance))


def slack(instance: "Instance", heads: Array, tails: Array) -> Int32[Array, " n"]:
    """How long each activity could be delayed without lengthening the critical path."""
    path = heads + instance.durations + tails
    return path.max() - path


def descendants(instance: "Instance") -> UInt32[Array, "n words"]:
    """Each activity's direct and indirect successors, as bits."""

    def step(found: Array, activity: Array) -> Array:
        predecessors = bits.unpack(instance._predecessor_bits[activity], instance.num_activities)
        return jnp.where(predecessors[:, None], found | found[activity, None], found)

    return _predecessors_first(mirrored(instance), step, instance._successor_bits)
