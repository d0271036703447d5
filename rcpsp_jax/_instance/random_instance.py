"""Random instances that are drawn on the device, from a key."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array

from rcpsp_jax._instance import network
from rcpsp_jax._instance.generate import RANGES, check_ranges
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.random_network import random_network
from rcpsp_jax._runtime import fork
from rcpsp_jax._runtime.arrays import is_traced
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.keys import as_key, key_or_seed
from rcpsp_jax._runtime.limits import INT32_MAX, MAX_ACTIVITIES, MAX_RESOURCES, MAX_TOTAL_DURATION, whole_number
from rcpsp_jax._runtime.meshes import jit_anywhere


@fork.guarded
def random_instance(
    key: Array | int,
    num_activities: int = 120,
    *,
    num_resources: int = 4,
    network_complexity: ArrayLike = 1.8,
    resource_factor: ArrayLike = 0.5,
    resource_strength: ArrayLike = 0.3,
    max_duration: ArrayLike = 10,
    max_demand: ArrayLike = 10,
) -> Instance:
    """A random instance with the parameters of `generate`, from a JAX key or a seed. Works under `jit` and `vmap`.

    All parameters but the two sizes may be traced, and are then clipped to their ranges. No seed gives the
    instance that `generate` gives for it.
    """
    if is_traced((num_activities, num_resources)):
        raise InputError("num_activities and num_resources fix shapes, so they cannot be traced")
    size = whole_number(num_activities, "num_activities", 1, MAX_ACTIVITIES)
    resources = whole_number(num_resources, "num_resources", 0, MAX_RESOURCES)
    shares = [
        _share(network_complexity, "network_complexity"),
        _share(resource_factor, "resource_factor"),
        _share(resource_strength, "resource_strength"),
    ]
    # Within these limits no sum can wrap.
    amounts = [
        _amount(max_duration, "max_duration", MAX_TOTAL_DURATION // size),
        _amount(max_demand, "max_demand", (INT32_MAX - 1) // size),
    ]
    return _drawer_for(size, resources)(key_or_seed(key), *shares, *amounts)


def _require_one_number(value: ArrayLike, name: str) -> None:
    if np.ndim(value):
        raise InputError(f"{name} must be one number; use jax.vmap for several")


def _share(value: ArrayLike, name: str) -> ArrayLike:
    _require_one_number(value, name)
    if is_traced(value):
        return jnp.clip(jnp.nan_to_num(value).astype(jnp.float32), *RANGES[name])
    check_ranges(**{name: np.asarray(value).item()})
    return np.asarray(value, np.float32)


def _amount(value: ArrayLike, name: str, limit: int) -> ArrayLike:
    _require_one_number(value, name)
    if is_traced(value):
        return jnp.clip(jnp.clip(value, 1, limit).astype(jnp.int32), 1, limit)  # twice, as a float's limit is rounded
    return np.int32(whole_number(np.asarray(value).item(), name, 1, limit))


@functools.lru_cache(maxsize=64)
def _drawer_for(size: int, resources: int) -> Callable[..., Instance]:
    return jit_anywhere(functools.partial(_draw, size=size, resources=resources))


def _draw(
    key: Array,
    complexity: Array,
    factor: Array,
    strength: Array,
    longest: Array,
    largest: Array,
    *,
    size: int,
    resources: int,
) -> Instance:
    keys = jax.random.split(as_key(key), 4)
    durations = jax.random.randint(keys[0], (size,), 1, longest + 1, jnp.int32)
    demands = jax.random.randint(keys[1], (size, resources), 1, largest + 1, jnp.int32)
    demands = jnp.where(_usage(keys[2], size, resources, factor), demands, 0)
    arcs, masks = random_network(keys[3], size, complexity), (jnp.ones(size, bool), jnp.ones(resources, bool))
    least = demands.max(0)
    tightest = Instance(durations, demands, least, *masks, arcs.predecessors, arcs.successors)
    room = _peak_use(tightest) - least
    # float32 may round a large product past the whole.
    added = jnp.where(
        strength == 1, room, jnp.minimum(jnp.rint(strength * room.astype(jnp.float32)).astype(jnp.int32), room)
    )
    return tightest.replace(capacities=least + added)


def _usage(key: Array, size: int, resources: int, factor: Array) -> Array:
    """Which activities use which resources: one each for certain, and more until the factor is reached."""
    if resources == 0:
        return jnp.zeros((size, 0), bool)
    rank_key, own_key = jax.random.split(key)
    is_own = jax.nn.one_hot(jax.random.randint(own_key, (size,), 0, resources), resources, dtype=bool)
    order = jnp.argsort(jnp.where(is_own, -1, jax.random.uniform(rank_key, is_own.shape, jnp.float32)), axis=None)
    count = jnp.maximum(size, jnp.rint(factor * (size * resources)).astype(jnp.int32))
    return jnp.zeros(is_own.size, bool).at[order].set(jnp.arange(is_own.size) < count).reshape(is_own.shape)


def _peak_use(instance: Instance) -> Array:
    """Each resource's highest use if every activity starts as early as the precedences allow."""
    start = network.heads(instance)
    order = jnp.argsort(jnp.concatenate([start + instance.durations, start]), stable=True)  # releases first
    changes = jnp.concatenate([-instance.demands, instance.demands])[order]
    return jnp.cumsum(changes, axis=0, dtype=jnp.int32).max(0)
