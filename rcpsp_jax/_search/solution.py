"""What the solver reports, while it runs and at its end."""

import dataclasses
from typing import NamedTuple

import numpy as np


class Progress(NamedTuple):
    """The best makespan after so many seconds and passes."""

    seconds: float
    schedules: int
    makespan: int


class CostProgress(NamedTuple):
    """`Progress` under an objective function: the lowest cost so far, and that schedule's makespan."""

    seconds: float
    schedules: int
    makespan: int
    cost: float


@dataclasses.dataclass(frozen=True, eq=False)
class Solution:
    """The best schedule that `solve` found.

    Attributes:
        start: [n] start times.
        order: [n] the activities by start time: a valid list.
        makespan: The schedule's length.
        lower_bound: No schedule is shorter than this. It says nothing of another objective.
        schedules: Forward and backward passes made.
        seconds: Time taken, without compilation.
        stopped_by: "lower_bound", "time_limit", "max_schedules" or "interrupt".
        history: A point for each improvement of the best schedule.
    """

    start: np.ndarray = dataclasses.field(repr=False)
    order: np.ndarray = dataclasses.field(repr=False)
    makespan: int
    lower_bound: int
    schedules: int
    seconds: float
    stopped_by: str
    history: tuple[Progress | CostProgress, ...] = dataclasses.field(repr=False)

    @property
    def cost(self) -> float:
        """The schedule's cost under the objective; by default its makespan."""
        return float(self.makespan)

    @property
    def optimal(self) -> bool:
        """Whether the lower bound proves the schedule optimal."""
        return self.makespan == self.lower_bound


@dataclasses.dataclass(frozen=True, eq=False)
class CostSolution(Solution):
    """A `Solution` under an objective function, for which no bound is known."""

    cost: float = np.inf

    @property
    def optimal(self) -> bool:
        return False
