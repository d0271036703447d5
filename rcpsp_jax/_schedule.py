"""Schedules, and a feasibility check that shares no code with the decoders."""

from typing import Any, NamedTuple

import numpy as np

from rcpsp_jax._errors import InputError
from rcpsp_jax._instance import Instance, require_single
from rcpsp_jax._shapes import Array, Bool, Int32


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


def check(instance: Instance, schedule: Any) -> list[str]:
    """Describes each way in which a schedule breaks the instance; empty if it is feasible.

    Args:
        instance: The instance.
        schedule: [n] start times, or a result that has them as `start`.
    """
    start = start_times(instance, schedule)
    finish = start + np.asarray(instance.durations)
    ids, pairs = instance.ids, instance.precedences
    violations = [f"activity {ids[a]} starts at {start[a]}, before time 0" for a in np.flatnonzero(start < 0)]
    violations += [
        f"activity {ids[b]} starts at {start[b]}, before its predecessor {ids[a]} finishes at {finish[a]}"
        for a, b in pairs[finish[pairs[:, 0]] > start[pairs[:, 1]]]
    ]
    times, use = resource_use(instance, start)
    demands, capacities = np.asarray(instance.demands), np.asarray(instance.capacities)
    for resource, capacity in enumerate(capacities):
        holds = (demands[:, resource] > 0) & (finish > start)
        changes = np.unique(np.append(start[holds], finish[holds]))
        levels = use[np.searchsorted(times, changes), resource]
        for at in np.flatnonzero(levels > capacity):
            users = np.flatnonzero(holds & (start <= changes[at]) & (changes[at] < finish))
            names = ", ".join(ids[a] for a in users[:12]) + (", ..." if len(users) > 12 else "")
            violations.append(
                f"resource {instance.resource_names[resource]} is used {levels[at]} of capacity {capacity} "
                f"from time {changes[at]} to {changes[at + 1]}, by activities {names}"
            )
    return violations
