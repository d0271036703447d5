"""Objectives: functions from one schedule to its cost.

Inside the package, None stands for the makespan, which has fast paths. Costs keep the type that the objective
gave them, so that whole numbers are compared exactly.
"""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from jax.typing import ArrayLike

from rcpsp_jax._backends.interface import PerList, Starts
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.arrays import AnyArray, map_chunks
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.functions import as_pytree, call_traced
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.meshes import jit_anywhere
from rcpsp_jax._runtime.shapes import Array, Int32

_CHUNK = 64  # schedules costed at a time; an objective may need much memory for each


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Timetable:
    """The one schedule that an objective is given.

    Attributes:
        start: When each activity starts.
        finish: When each activity finishes.
        makespan: The latest finish.
        modes: The mode in which each activity runs; 0 for an activity that has only one.
    """

    start: Int32[Array, " n"]
    finish: Int32[Array, " n"]
    makespan: Int32[Array, ""]
    modes: Int32[Array, " n"]


ObjectiveLike = str | Callable[[Timetable], ArrayLike]
Objective = Partial | None


def as_objective(objective: ObjectiveLike | None) -> Objective:
    if callable(objective):
        return as_pytree(objective)
    if objective is None or (isinstance(objective, str) and objective == "makespan"):
        return None
    raise InputError(f'objective must be "makespan" or a function from a schedule to its cost, not {objective!r}')


def costs(objective: Objective, instance: Instance, start: Starts, makespan: PerList) -> Array:
    """Each schedule's cost. That of an invalid list is the `worst`, and so is NaN."""
    if objective is None:
        return makespan

    def one(start: Array, makespan: Array) -> Array:
        timetable = Timetable(start, start + instance.durations, makespan, jnp.zeros_like(start))
        return _one_number(call_traced("an objective", objective, timetable))

    cost = jax.vmap(one)(start, makespan)
    return jnp.where((makespan == INVALID) | jnp.isnan(cost), worst(cost.dtype), cost)


def costs_on_host(objective: Objective, instance: Instance, start: AnyArray, makespan: np.ndarray) -> np.ndarray:
    """`costs` of any number of schedules, in bounded memory."""
    return makespan if objective is None else np.asarray(_costs_by_chunks(objective, instance, start, makespan))


@jit_anywhere
def _costs_by_chunks(objective: Objective, instance: Instance, start: AnyArray, makespan: AnyArray) -> Array:
    return map_chunks(lambda rows: costs(objective, instance, *rows), (start, makespan), _CHUNK)


def worst(dtype: np.dtype) -> np.number:
    """The cost that no other of its type exceeds."""
    return dtype.type(np.inf if jnp.issubdtype(dtype, jnp.floating) else np.iinfo(dtype).max)


def _one_number(result: object) -> Array:
    if not isinstance(result, (jax.Array, np.ndarray, np.generic, int, float)):
        raise InputError(f"an objective must return one number, not {type(result).__name__}")
    cost = jnp.asarray(result)
    if cost.shape != ():
        raise InputError(
            f"an objective must return one number, not shape {list(cost.shape)}; sum it, or take a maximum"
        )
    if jnp.iscomplexobj(cost):
        raise InputError("an objective must return a real number, not a complex one")
    if cost.dtype.itemsize >= 4:
        return cost.astype(cost.dtype)  # no longer weakly typed
    return cost.astype(jnp.float32 if jnp.issubdtype(cost.dtype, jnp.floating) else jnp.int32)
