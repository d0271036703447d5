"""Checks the arrays that users pass along with an instance."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._runtime.arrays import as_int32
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.shapes import Array, Int32

_INT32 = np.dtype(np.int32)


def per_activity(instance: Instance, values: Any, name: str) -> Any:
    """`values` as an array with a last axis of n."""
    require_single(instance)
    if not isinstance(values, jax.Array):
        traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))
        values = jnp.asarray(values) if traced else np.asarray(values)
    if values.shape[-1:] != (instance.num_activities,):
        raise InputError(
            f"{name} must have shape [..., {instance.num_activities}] for this instance, not {list(values.shape)}"
        )
    return values


def as_lists(instance: Instance, lists: Any) -> Int32[Array, "*batch n"]:
    # The usual case comes first, as the full checks take a tenth of a sweep's time.
    is_array = type(lists) is np.ndarray or isinstance(lists, jax.Array)
    if is_array and lists.dtype is _INT32 and type(instance) is Instance and lists.shape[-1:] == instance._shape:
        return lists
    return as_int32(per_activity(instance, lists, "lists"), "lists")
