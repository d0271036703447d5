"""The arrays of the wider model. Each part is optional, and one that is absent adds no leaf to an instance's pytree.

Users' pickles name these classes, and hold their fields by position: a new field goes last, with a default.
"""

from typing import NamedTuple

from jaxtyping import Array, Int32

from rcpsp_jax._runtime.limits import INT32_MAX

NEVER = INT32_MAX  # as a deadline or a due date: there is none
ABSENT = -1  # as a mode's duration: the activity has fewer modes
UNCHANGED = -1  # as a capacity in a calendar: the resource has not yet changed from `Instance.capacities`


class Links(NamedTuple):
    """Every precedence, as rows (earlier, later, kind, lag) sorted by `later`; see links.py."""

    forward: Int32[Array, "m 4"]
    backward: Int32[Array, "m 4"]  # the same links in mirrored time


class ModeTable(NamedTuple):
    """What each activity takes in each of its modes."""

    durations: Int32[Array, "n M"]
    demands: Int32[Array, "n M K"]
    costs: Int32[Array, "n M B"]
    budgets: Int32[Array, " B"]
    affordable: Int32[Array, " n"]  # a choice within the budgets, if one was found


class Parts(NamedTuple):
    """What an instance has beyond the classic problem."""

    links: Links | None = None
    releases: Int32[Array, " n"] | None = None
    calendar: Int32[Array, "steps 1+K"] | None = None  # rows of a time, from 0 up, and the capacities from then on
    modes: ModeTable | None = None
    deadlines: Int32[Array, " n"] | None = None
    due_dates: Int32[Array, " n"] | None = None
    weights: Int32[Array, " n"] | None = None
    chosen_modes: Int32[Array, " n"] | None = None  # of an instance that `in_modes` has narrowed to them

    @property
    def is_timed(self) -> bool:
        """Whether more than predecessors' finishes and fixed capacities decide where an activity is placed."""
        return self.links is not None or self.releases is not None or self.calendar is not None

    def names(self) -> list[str]:
        """The parts that are present, for messages."""
        return [name for field, name in NAMES.items() if getattr(self, field) is not None]


NAMES = {
    "links": "link types and lags",
    "releases": "releases",
    "calendar": "capacity changes",
    "modes": "several modes",
    "deadlines": "deadlines",
    "due_dates": "due dates",
    "weights": "weights",
}
NEUTRAL = {"releases": 0, "deadlines": NEVER, "due_dates": NEVER, "weights": 1}  # the parts with a number per activity
