"""A feasibility check that shares no code with the decoders."""

from typing import Any

import numpy as np

from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.schedule import resource_use, start_times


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
