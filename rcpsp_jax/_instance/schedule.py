"""Schedules, and what can be read from their start times on the host."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._runtime.arrays import as_array, is_traced
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.shapes import Array, Bool, Int32


class Schedule(NamedTuple):
    """Decoded lists. An invalid list has starts of -1 and the largest int32 as its makespan."""

    start: Int32[Array, "*batch n"]
    makespan: Int32[Array, "*batch"]
    valid: Bool[Array, "*batch"]


@runtime_checkable
class HasStart(Protocol):
    """A result that holds start times, such as a `Schedule` or a `Solution`."""

    @property
    def start(self) -> ArrayLike: ...


ScheduleLike = ArrayLike | HasStart


def start_times(instance: Instance, schedule: ScheduleLike, spare: int = 0) -> np.ndarray:
    """One schedule's starts as int64. It may have `spare` more of them than there are activities."""
    require_single(instance)
    given = getattr(schedule, "start", schedule)
    if is_traced(given):
        raise InputError("traced start times have no values; use the schedule outside jit and vmap")
    start = np.asarray(as_array(given, "start times"))
    if start.shape not in [(instance.num_activities,), (instance.num_activities + spare,)]:
        raise InputError(f"expected {instance.num_activities} start times, not shape {list(start.shape)}")
    if start.dtype.kind not in "iuf" or not np.all((start == np.floor(start)) & (np.abs(start) < 2.0**53)):
        raise InputError("start times must be whole numbers")
    return start.astype(np.int64)


def makespan_of(instance: Instance, start: ArrayLike) -> np.ndarray:
    """The latest finish of [..., n] start times, on the host."""
    return (np.asarray(start) + np.asarray(instance.durations)).max(-1)


def resource_use(instance: Instance, start: np.ndarray, finish: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted times at which use may change, and each resource's use from each of them on."""
    demands = np.asarray(instance.demands, np.int64)
    times, where = np.unique(np.append(start, finish), return_inverse=True)
    change = np.zeros((len(times), instance.num_resources), np.int64)
    np.add.at(change, where, np.concatenate([demands, -demands]))
    return times, change.cumsum(axis=0)
