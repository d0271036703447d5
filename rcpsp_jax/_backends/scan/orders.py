"""What needs only the precedences of an instance, in pure JAX."""

import jax.numpy as jnp
from jax import lax

from rcpsp_jax._backends.interface import Lists
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.bits import WORD
from rcpsp_jax._runtime.shapes import Array, Bool


def in_order(instance: Instance, lists: Lists) -> Bool[Array, " count"]:
    """Whether each list is a permutation that has every activity after its predecessors."""
    size, predecessors = instance.num_activities, instance._predecessor_bits.T
    word = iota(len(predecessors), 1)

    def step(state: tuple[Array, Array], activity: Array) -> tuple[tuple[Array, Array], None]:
        taken, fine = state  # a set of bits per list, with the lists on the last axis
        own = jnp.where(word == activity[None] // WORD, jnp.uint32(1) << (activity[None] % WORD).astype(jnp.uint32), 0)
        faults = (predecessors[:, activity] & ~taken) | (own & taken)
        return (taken | own, fine & (faults == 0).all(0)), None

    columns = jnp.clip(lists, 0, size - 1).T
    nothing = jnp.zeros((len(predecessors), len(lists)), jnp.uint32)
    return lax.scan(step, (nothing, (columns == lists.T).all(0)), columns)[0][1]
