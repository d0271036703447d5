"""What the readers hand over and the writers take: numbered jobs, with a source and a sink."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.validate import ActivityError
from rcpsp_jax._runtime.errors import InputError, located


class Job(NamedTuple):
    """An activity or a dummy as a file has it, with its lines for messages."""

    id: str
    duration: int
    demands: list[int]
    successors: list[int]  # indices into the jobs
    line: int | None = None
    link_line: int | None = None  # where its successors are listed, if elsewhere


def unsupported(feature: str, evidence: str) -> str:
    return f"{feature} are not supported: {evidence}"


def binding_cause(name: str, kind: str, demands: Sequence[int], capacity: int) -> str | None:
    """Why a resource that is used up must be refused; None if it always suffices, and so can be left out."""
    if (total := sum(demands)) <= capacity:
        return None
    return unsupported(f"{kind} resources that bind", f"the jobs need {total} of {name}, and there are {capacity}")


def build(source: str, jobs: list[Job], capacities: Sequence[int], *, has_dummies: bool, **labels: Any) -> Instance:
    dummies = _dummies(jobs) if has_dummies else set()
    kept = [job for index, job in enumerate(jobs) if index not in dummies]
    shift = int(0 in dummies)
    precedences = [
        (before, after - shift) for before, job in enumerate(kept) for after in job.successors if after not in dummies
    ]
    try:
        instance = Instance.from_arrays(
            [job.duration for job in kept],
            [job.demands for job in kept],
            capacities,
            precedences,
            ids=[job.id for job in kept],
            resource_names=labels.pop("resource_names", None),
        )
    except ActivityError as error:
        job = kept[error.activity]
        raise located(source, job.link_line or job.line if error.in_links else job.line, str(error)) from None
    except InputError as error:
        raise located(source, None, str(error)) from None
    dummy_ids = tuple(jobs[index].id for index in sorted(dummies))
    return dataclasses.replace(instance, _labels=instance._labels._replace(dummies=dummy_ids, **labels))


def _dummies(jobs: list[Job]) -> set[int]:
    """The first and last jobs, if they take no time, use nothing, and pass on no precedence."""
    ends = []
    if jobs and not any(0 in job.successors for job in jobs):
        ends.append(0)
    if jobs and not jobs[-1].successors:
        ends.append(len(jobs) - 1)
    return {end for end in ends if jobs[end].duration == 0 and not any(jobs[end].demands)}


def numbered_jobs(instance: Instance) -> list[Job]:
    """Jobs 1 to n + 2, as PSPLIB and Patterson files have them."""
    size, nothing = instance.num_activities, [0] * instance.num_resources
    successors: list[list[int]] = [[] for _ in range(size)]
    for before, after in instance.precedences.tolist():
        successors[before].append(after + 1)
    first = np.setdiff1d(np.arange(size), instance.precedences[:, 1]) + 1
    rows = zip(instance.durations.tolist(), instance.demands.tolist(), successors, strict=True)
    return [
        Job("1", 0, nothing, first.tolist()),
        *(Job(str(a + 2), duration, demands, after or [size + 1]) for a, (duration, demands, after) in enumerate(rows)),
        Job(str(size + 2), 0, nothing, []),
    ]
