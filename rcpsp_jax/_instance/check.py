"""A feasibility check that shares no code with the decoders."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from rcpsp_jax._instance import validate
from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._instance.schedule import ScheduleLike, resource_use, start_times

_MOST_NAMED = 12  # activities in one message


def check(instance: Instance, schedule: ScheduleLike, *, durations: ArrayLike | None = None) -> list[str]:
    """Describes each way in which a schedule breaks the instance; empty if it is feasible.

    Args:
        instance: The instance.
        schedule: [n] start times, or a result that has them as `start`. If the instance's file had a dummy
            source and sink, their starts may stand first and last.
        durations: [n] whole numbers to use instead of the instance's, as in `decode`.
    """
    require_single(instance)
    size, dummies = instance.num_activities, instance._labels.dummies
    start, dummy_starts = start_times(instance, schedule, spare=len(dummies)), {}
    if len(start) > size:
        dummy_starts = {label: int(start[0 if _is_source(label) else -1]) for label in dummies}
        start = start[sum(map(_is_source, dummies)) :][:size]
    given = instance.durations if durations is None else durations
    finish = start + validate.shaped(validate.whole_numbers(given, "durations"), (size,), "durations")
    return [
        *_time_violations(instance, start, finish),
        *_resource_violations(instance, start, finish),
        *dummy_violations(instance, start, finish, dummy_starts),
    ]


def dummy_violations(
    instance: Instance, start: np.ndarray, finish: np.ndarray, dummy_starts: Mapping[str, int]
) -> list[str]:
    """The source must start before all the work, and the sink after it. Their starts are given by id."""
    first, last, violations = start.argmin(), finish.argmax(), []
    for label, time in dummy_starts.items():
        if not _is_source(label):
            if time < finish[last]:
                ends = f"activity {instance.ids[last]} finishes at {finish[last]}"
                violations.append(f"the sink, job {label}, starts at {time}, before {ends}")
        elif time < 0:
            violations.append(f"the source, job {label}, starts at {time}, before time 0")
        elif time > start[first]:
            begins = f"activity {instance.ids[first]} starts at {start[first]}"
            violations.append(f"the source, job {label}, starts at {time}, after {begins}")
    return violations


def _is_source(dummy_id: str) -> bool:
    return dummy_id == "1"  # the formats that have dummies number their jobs from 1


def _time_violations(instance: Instance, start: np.ndarray, finish: np.ndarray) -> list[str]:
    ids, pairs = instance.ids, instance.precedences
    return [f"activity {ids[a]} starts at {start[a]}, before time 0" for a in np.flatnonzero(start < 0)] + [
        f"activity {ids[b]} starts at {start[b]}, before its predecessor {ids[a]} finishes at {finish[a]}"
        for a, b in pairs[finish[pairs[:, 0]] > start[pairs[:, 1]]]
    ]


def _resource_violations(instance: Instance, start: np.ndarray, finish: np.ndarray) -> list[str]:
    ids, violations = instance.ids, []
    times, use = resource_use(instance, start, finish)
    demands, capacities = np.asarray(instance.demands), np.asarray(instance.capacities)
    for resource, capacity in enumerate(capacities):
        holds = (demands[:, resource] > 0) & (finish > start)
        changes = np.unique(np.append(start[holds], finish[holds]))
        levels = use[np.searchsorted(times, changes), resource]
        for at in np.flatnonzero(levels > capacity):
            users = np.flatnonzero(holds & (start <= changes[at]) & (changes[at] < finish))
            names = ", ".join(ids[a] for a in users[:_MOST_NAMED]) + (", ..." if len(users) > _MOST_NAMED else "")
            violations.append(
                f"resource {instance.resource_names[resource]} is used {levels[at]} of capacity {capacity} "
                f"from time {changes[at]} to {changes[at + 1]}, by activities {names}"
            )
    return violations
