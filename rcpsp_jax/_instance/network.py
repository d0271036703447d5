"""Measures of the precedence network, as array functions that work under `jit` and `vmap`."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32, UInt32

from rcpsp_jax._instance import links, modes
from rcpsp_jax._instance.parts import Links
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import Tree, iota

if TYPE_CHECKING:  # an Instance's bounds come from here
    from rcpsp_jax._instance.instance import Instance


def mirrored(instance: "Instance") -> "Instance":
    """The same project with every link reversed. It has no releases and no calendar, which need a time to mirror at."""
    tables = instance._parts.links
    return dataclasses.replace(
        instance,
        _predecessor_bits=instance._successor_bits,
        _successor_bits=instance._predecessor_bits,
        _parts=instance._parts._replace(links=tables and Links(*tables[::-1]), releases=None, calendar=None),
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


def _predecessors_first(instance: "Instance", update: Callable[[Tree, Array], Tree], values: Tree) -> Tree:
    """Applies `update(values, activity)` for every activity, each after its predecessors."""

    def step(_: int, state: tuple[Array, Tree]) -> tuple[Array, Tree]:
        waiting, values = state
        activity = jnp.argmax(waiting == 0)
        return waiting_after(instance, waiting, activity), update(values, activity)

    return lax.fori_loop(0, instance.num_activities, step, (bits.count(instance._predecessor_bits), values))[1]


def earliest_times(instance: "Instance") -> tuple[Int32[Array, " n"], Int32[Array, " n"]]:
    """Earliest starts and finishes if resources were unlimited, each in the modes that suit it best."""
    shortest, longest = map(jnp.asarray, modes.duration_range(instance))
    tables, releases = instance._parts.links, jnp.asarray(instance.releases)

    def push_successors(start: Array, activity: Array) -> Array:
        successors = bits.unpack(instance._successor_bits[activity], instance.num_activities)
        return jnp.where(successors, jnp.maximum(start, start[activity] + shortest[activity]), start)

    if tables is None:
        start = _predecessors_first(instance, push_successors, releases)
        return start, start + shortest

    def follow_links(times: tuple[Array, Array], activity: Array) -> tuple[Array, Array]:
        (start, finish), (earlier, later, kind, lag) = times, tables.forward.T
        its_start, its_finish = (ends.at[earlier].get(mode="clip") for ends in times)
        bound = jnp.where(later == activity, jnp.where(kind & links.FROM_START, its_start, its_finish) + lag, 0)
        least_finish = jnp.where(kind & links.TO_FINISH, bound, 0).max()
        least_start = jnp.maximum(jnp.where(kind & links.TO_FINISH, 0, bound).max(), start[activity])
        return (
            start.at[activity].set(jnp.maximum(least_start, least_finish - longest[activity])),
            finish.at[activity].set(jnp.maximum(least_finish, least_start + shortest[activity])),
        )

    return _predecessors_first(instance, follow_links, (releases, jnp.zeros_like(releases)))


def heads(instance: "Instance") -> Int32[Array, " n"]:
    """Earliest starts if resources were unlimited."""
    return earliest_times(instance)[0]


def tails(instance: "Instance") -> Int32[Array, " n"]:
    """The longest path from each activity's finish to the end."""
    return heads(mirrored(instance))


def slack(finishes: Array, tails: Array) -> Int32[Array, " n"]:
    """From the earliest finishes: how long each activity could be delayed without lengthening the critical path."""
    path = finishes + tails
    return path.max() - path


def descendants(instance: "Instance") -> UInt32[Array, "n words"]:
    """Each activity's direct and indirect successors, as bits."""

    def step(found: Array, activity: Array) -> Array:
        predecessors = bits.unpack(instance._predecessor_bits[activity], instance.num_activities)
        return jnp.where(predecessors[:, None], found | found[activity, None], found)

    return _predecessors_first(mirrored(instance), step, instance._successor_bits)
