"""Schedules, and what can be read from their start times on the host."""

from typing import Any, NamedTuple

import numpy as np

from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.shapes import Array, Bool, Int32


class Schedule(NamedTuple):
    """Decoded lists. An invalid list has starts of -1 and the largest int32 as its makespan."""

    start: Int32[Array, "*batch n"]
    makespan: Int32[Array, "*batch"]
    valid: Bool[Array, "*batch"]


def start_times(instance: Instance, schedule: Any) -> np.ndarray:
    """One schedule's starts as int64, from an array or anything with a `start`."""
    require_single(instance)
    start = np.asarray(getattr(schedule, "start", schedule))
    if start.shape != (instance.num_activities,):
        raise InputError(f"expected {instance.num_activities} start times, not shape {list(start.shape)}")
    if start.dtype.kind not in "iuf" or not np.all((start == np.floor(start)) & (np.abs(start) < 2.0**53)):
        raise InputError("start times must be whole numbers")
    return start.astype(np.int64)


def makespan_of(instance: Instance, start: Any) -> Any:
    """The latest finish of [..., n] start times, on the host."""
    return (np.asarray(start) + np.asarray(instance.durations)).max(-1)


def resource_use(instance: Instance, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted times at which use may change, and each resource's use from each of them on."""
    demands = np.asarray(instance.demands, np.int64)
    times, where = np.unique(np.append(start, start + np.asarray(instance.durations)), return_inverse=True)
    change = np.zeros((len(times), instance.num_resources), np.int64)
    np.add.at(change, where, np.concatenate([demands, -demands]))
    return times, change.cumsum(axis=0)
