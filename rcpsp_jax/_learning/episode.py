"""The serial SGS one step at a time."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from rcpsp_jax._backends import stepwise
from rcpsp_jax._instance import network
from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._runtime import bits, fork
from rcpsp_jax._runtime.arrays import Tree, iota
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.meshes import jit_anywhere
from rcpsp_jax._runtime.shapes import Array, Bool, Int32


class State(NamedTuple):
    """A partial schedule. An episode has n steps; on a padded instance, those after `done` change no schedule."""

    mask: Bool[Array, " n"]  # the eligible activities; none once all n are placed
    start: Int32[Array, " n"]  # -1 until placed
    ready: Int32[Array, " n"]  # the latest finish among the predecessors placed so far
    order: Int32[Array, " n"]  # the list so far, then -1; a whole list once `done`
    makespan: Int32[Array, ""]  # of what is placed
    done: Bool[Array, ""]  # every real activity is placed
    replaced: Bool[Array, ""]  # the last action was not eligible
    internal: Any  # not part of the interface

    @property
    def valid(self) -> Bool[Array, ""]:
        """False from the first step on if the instance allows no schedule, as traced amounts may."""
        return self.makespan != INVALID


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Transition:
    """What `step_and_reset` returns.

    Attributes:
        instance: The instance for the next step.
        state: The state for the next step: a fresh one if the episode has ended.
        reward: As from `step`.
        reached: The state that the action led to. If it is `done`, it holds the episode's schedule.
    """

    instance: Instance
    state: State
    reward: Int32[Array, ""]
    reached: State


@fork.guarded
@jit_anywhere
def reset(instance: Instance) -> State:
    """The state with nothing placed."""
    require_single(instance)
    waiting, zeros = bits.count(instance._predecessor_bits), jnp.zeros_like(instance.durations)
    false, internal = jnp.zeros((), bool), (stepwise.empty(instance), waiting)
    return State(network.eligible(instance, waiting), zeros - 1, zeros, zeros - 1, jnp.int32(0), false, false, internal)


@fork.guarded
@jit_anywhere
def step(instance: Instance, state: State, action: ArrayLike) -> tuple[State, Int32[Array, ""]]:
    """Places an activity at its earliest feasible time; the reward is minus the makespan's growth.

    An action that is not eligible is replaced by the lowest-numbered one that is, so every episode
    ends in a complete schedule and its rewards sum to minus the makespan. After n steps, nothing
    changes and the reward is 0. If the instance allows no schedule, the first step makes the makespan the
    largest int32, as in `decode`, and the starts stay -1.
    """
    size, (free, waiting) = instance.num_activities, state.internal
    asked, number = state.mask & (iota(size) == action), iota(size)
    activity = jnp.where(asked | (state.mask & ~asked.any()), number, size - 1).min()
    free, start = stepwise.place(instance, free, activity, state.ready[activity])
    finish, position = start + instance.durations[activity], (waiting < 0).sum()
    waiting = network.waiting_after(instance, waiting, activity)
    successors = bits.unpack(instance._successor_bits[activity], size)
    done, valid = ((waiting < 0) | ~instance.activity_mask).all(), state.valid & stepwise.is_sound(instance)

    # Once done, the padding stands in its own places, the last ones; a step that takes it swaps it forward.
    order = jnp.where(state.order == activity, state.order[jnp.minimum(position, size - 1)], state.order)
    order = jnp.where(number == position, activity, jnp.where(done & (order < 0), number, order))
    starts = jnp.where(number == activity, start, jnp.where(done & ~instance.activity_mask, 0, state.start))
    advanced = State(
        mask=network.eligible(instance, waiting),
        start=jnp.where(valid, starts, -1),
        ready=jnp.where(successors & valid, jnp.maximum(state.ready, finish), state.ready),
        order=order,
        makespan=jnp.where(valid, jnp.maximum(state.makespan, finish), INVALID),
        done=done,
        replaced=~asked.any(),
        internal=(free, waiting),
    )
    after = chosen(position < size, advanced, state)
    return after, state.makespan - after.makespan


@fork.guarded
@jit_anywhere
def step_and_reset(
    instance: Instance, state: State, action: ArrayLike, next_instance: Instance | None = None
) -> Transition:
    """`step`, and `reset` if that ends the episode. So a batch of episodes of any lengths can run for ever.

    Args:
        instance: The instance.
        state: A state that is not `done`.
        action: As for `step`.
        next_instance: The instance for the next episode, of the same padded size; by default the same one.
    """
    reached, reward = step(instance, state, action)
    if next_instance is not None:
        if next_instance.demands.shape != instance.demands.shape:
            raise InputError(
                f"next_instance must have the size of {instance!r}, not of {next_instance!r}; rj.stack pads"
            )
        instance = chosen(reached.done, next_instance, instance)
    return Transition(instance, chosen(reached.done, reset(instance), reached), reward, reached)


def chosen(condition: Array, if_true: Tree, if_false: Tree) -> Tree:
    """One of two pytrees, by a flag that may be traced."""
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), if_true, if_false)
