"""Instances that the `psplib` package has parsed. The package itself is not needed."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

from rcpsp_jax._formats.jobs import Job, binding_cause, build, unsupported
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.errors import located

_SOURCE = "psplib instance"


@runtime_checkable
class ParsedInstance(Protocol):
    """What is read of a `psplib.ProjectInstance`."""

    @property
    def activities(self) -> Sequence[Any]: ...

    @property
    def resources(self) -> Sequence[Any]: ...

    @property
    def projects(self) -> Sequence[Any]: ...


def from_psplib(parsed: ParsedInstance) -> Instance:
    """Converts a `psplib.ProjectInstance`, as `read` would read its file."""
    activities = parsed.activities
    if len(parsed.projects) > 1:
        raise located(_SOURCE, None, unsupported("several projects", f"there are {len(parsed.projects)}"))
    if any(project.release_date for project in parsed.projects):
        raise located(_SOURCE, None, unsupported("release dates", "the project has one"))
    for number, activity in enumerate(activities, 1):
        for feature, present in [
            ("several modes", len(activity.modes) != 1),
            ("time lags", bool(activity.delays)),  # they count from start to start, so even 0 is one
            ("optional activities", activity.optional or any(activity.selection_groups)),
            ("skills", any(any(mode.skill_requirements or ()) for mode in activity.modes)),
        ]:
            if present:
                raise located(_SOURCE, None, unsupported(feature, f"see job {number}"))
        if not all(0 <= successor < len(activities) for successor in activity.successors):
            raise located(_SOURCE, None, f"job {number} has an unknown successor")

    modes, renewable = [activity.modes[0] for activity in activities], []
    for column, resource in enumerate(parsed.resources):
        demands = [mode.demands[column] for mode in modes]
        if resource.renewable:
            renewable.append(column)
        elif cause := binding_cause(f"resource {column + 1}", "non-renewable", demands, resource.capacity):
            raise located(_SOURCE, None, cause)
    jobs = [
        Job(str(number), mode.duration, [mode.demands[column] for column in renewable], activity.successors)
        for number, (activity, mode) in enumerate(zip(activities, modes, strict=True), 1)
    ]
    return build(_SOURCE, jobs, [parsed.resources[column].capacity for column in renewable], has_dummies=True)
