"""The serial SGS one step at a time, for learned policies, and features for graph networks.

`reset`, `step`, `features` and `graph` are pure, and work under `jit`, `vmap` and `lax.scan`.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from rcpsp_jax._backends import stepwise
from rcpsp_jax._instance import network
from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._lists.priority import eligible
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import whole_number
from rcpsp_jax._runtime.shapes import Array, Bool, Float32, Int32

__all__ = ["Features", "Graph", "State", "features", "graph", "reset", "step"]


class State(NamedTuple):
    """A partial schedule. An episode has n steps; on a padded instance the padding comes last."""

    mask: Bool[Array, " n"]  # the eligible activities; none once all n are placed
    start: Int32[Array, " n"]  # -1 until placed
    ready: Int32[Array, " n"]  # the latest finish among the predecessors placed so far
    order: Int32[Array, " n"]  # the list so far, then -1
    makespan: Int32[Array, ""]  # of what is placed
    done: Bool[Array, ""]  # every real activity is placed
    replaced: Bool[Array, ""]  # the last action was not eligible
    internal: Any  # not part of the interface


class Features(NamedTuple):
    """Per activity, from the critical-path method; all 0 for padding."""

    head: Int32[Array, " n"]  # earliest start
    tail: Int32[Array, " n"]  # longest path from its finish to the end
    slack: Int32[Array, " n"]
    successors: Int32[Array, " n"]  # direct and indirect
    demand_share: Float32[Array, "n K"]  # demand / capacity


class Graph(NamedTuple):
    """Precedence edges, from predecessor to successor. Unused slots run from 0 to 0."""

    senders: Int32[Array, " edges"]
    receivers: Int32[Array, " edges"]
    mask: Bool[Array, " edges"]
    num_edges: Int32[Array, ""]  # above `max_edges` if some did not fit


@jax.jit
def reset(instance: Instance) -> State:
    """The state with nothing placed."""
    require_single(instance)
    waiting, zeros = bits.count(instance._predecessor_bits), jnp.zeros_like(instance.durations)
    false, internal = jnp.zeros((), bool), (stepwise.empty(instance), waiting)
    return State(eligible(instance, waiting), zeros - 1, zeros, zeros - 1, jnp.int32(0), false, false, internal)


@jax.jit
def step(instance: Instance, state: State, action: ArrayLike) -> tuple[State, Int32[Array, ""]]:
    """Places an activity at its earliest feasible time; the reward is minus the makespan's growth.

    An action that is not eligible is replaced by the lowest-numbered one that is, so every episode
    ends in a complete schedule and its rewards sum to minus the makespan. After n steps, nothing
    changes and the reward is 0.
    """
    size, (free, waiting) = instance.num_activities, state.internal
    asked = state.mask & (iota(size) == action)
    activity = jnp.where(asked | (state.mask & ~asked.any()), iota(size), size - 1).min()
    free, start = stepwise.place(instance, free, activity, state.ready[activity])
    finish, position = start + instance.durations[activity], (waiting < 0).sum()
    waiting = network.waiting_after(instance, waiting, activity)
    successors = bits.unpack(instance._successor_bits[activity], size)
    advanced = State(
        mask=eligible(instance, waiting),
        start=jnp.where(iota(size) == activity, start, state.start),
        ready=jnp.where(successors, jnp.maximum(state.ready, finish), state.ready),
        order=jnp.where(iota(size) == position, activity, state.order),
        makespan=jnp.maximum(state.makespan, finish),
        done=((waiting < 0) | ~instance.activity_mask).all(),
        replaced=~asked.any(),
        internal=(free, waiting),
    )
    after = jax.tree.map(lambda new, old: jnp.where(position < size, new, old), advanced, state)
    return after, state.makespan - after.makespan


@jax.jit
def features(instance: Instance) -> Features:
    """What the critical-path method says of each activity. It does not change during an episode."""
    require_single(instance)
    head, tail = network.heads(instance), network.tails(instance)
    slack = jnp.where(instance.activity_mask, network.slack(instance, head, tail), 0)
    share = instance.demands.astype(jnp.float32) / jnp.maximum(instance.capacities[None], 1).astype(jnp.float32)
    return Features(head, tail, slack, bits.count(network.descendants(instance)), share)


def graph(instance: Instance, max_edges: int | None = None) -> Graph:
    """The precedence edges, sorted.

    Args:
        instance: The instance.
        max_edges: The arrays' length; by default the number of edges. A traced instance needs it.
    """
    require_single(instance)
    max_edges = None if max_edges is None else whole_number(max_edges, "max_edges", 0)
    if isinstance(instance._successor_bits, jax.core.Tracer):
        if max_edges is None:
            raise InputError("under jit or vmap, graph needs max_edges")
    elif max_edges is None:
        max_edges = len(instance.precedences)
    elif max_edges < len(instance.precedences):
        raise InputError(f"max_edges is {max_edges}, but the instance has {len(instance.precedences)} edges")
    edges = bits.unpack(instance._successor_bits, instance.num_activities)
    senders, receivers = jnp.nonzero(edges, size=max_edges)
    count = edges.sum(dtype=jnp.int32)
    return Graph(senders.astype(jnp.int32), receivers.astype(jnp.int32), iota(max_edges) < count, count)
