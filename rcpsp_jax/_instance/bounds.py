"""Lower bounds on the makespan as array functions, for stacks and for traced instances."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import lax

from rcpsp_jax._instance import network
from rcpsp_jax._runtime import fork
from rcpsp_jax._runtime.meshes import jit_anywhere
from rcpsp_jax._runtime.shapes import Array, Int32

if TYPE_CHECKING:
    from rcpsp_jax._instance.instance import Instance

_Mixed = tuple[Array, Array]  # a mixed number: a whole part, and a remainder that is below its divisor
_DURATION_BITS = 31


@fork.guarded
def critical_path(instance: "Instance") -> Int32[Array, "*batch"]:
    return _for_each_member(_critical_path, instance)


@fork.guarded
def lower_bound(instance: "Instance") -> Int32[Array, "*batch"]:
    return _for_each_member(_lower_bound, instance)


@jit_anywhere
def _critical_path(instance: "Instance") -> Array:
    return (network.heads(instance) + instance.durations).max()


@jit_anywhere
def _lower_bound(instance: "Instance") -> Array:
    return jnp.maximum(_critical_path(instance), _work_bound(instance))


def _for_each_member(function: Callable[["Instance"], Array], instance: "Instance") -> Array:
    for _ in instance.durations.shape[:-1]:
        function = jax.vmap(function)
    return function(instance)


def _work_bound(instance: "Instance") -> Array:
    """The most that any resource's work takes at full capacity, rounded up.

    Work may need 62 bits, which JAX does not have by default. So it is divided by the capacity all along.
    """
    capacities = jnp.maximum(instance.capacities, 1).astype(jnp.uint32)[None]
    durations, demands = instance.durations[:, None], instance.demands.astype(jnp.uint32)

    def add(one: _Mixed, other: _Mixed) -> _Mixed:
        rest = one[1] + other[1]
        carries = rest >= capacities
        return one[0] + other[0] + carries.astype(jnp.uint32), jnp.where(carries, rest - capacities, rest)

    def multiply_by_next_bit(step: Array, work: _Mixed) -> _Mixed:
        is_set = ((durations >> (_DURATION_BITS - 1 - step)) & 1) == 1
        return add(add(work, work), jnp.divmod(jnp.where(is_set, demands, 0), capacities))

    work = lax.fori_loop(0, _DURATION_BITS, multiply_by_next_bit, (jnp.zeros_like(demands),) * 2)
    whole, rest = (sums[-1] for sums in lax.associative_scan(add, work))
    return (whole.astype(jnp.int32) + (rest > 0).astype(jnp.int32)).max(initial=0)
