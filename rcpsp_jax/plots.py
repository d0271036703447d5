"""Pictures of schedules and searches. Each function draws on a matplotlib axis, or makes a figure."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rcpsp_jax._instance import Instance
from rcpsp_jax._moves import Sweep
from rcpsp_jax._schedule import resource_use, start_times
from rcpsp_jax._search.solve import Solution

__all__ = ["convergence", "gantt", "resource_profile", "schedule", "sweep_map"]

_BLUE, _RED = "#4477aa", "#cc3311"
_MAX_LABELS, _MAX_PROFILES = 150, 8


def _axis(ax: Axes | None, size: tuple[float, float] = (7, 4.5)) -> Axes:
    return ax or Figure(figsize=size, layout="constrained").add_subplot()


def _short(label: str, length: int = 32) -> str:
    label = " ".join(label.split())
    return label if len(label) <= length else label[: length - 1] + "…"


def _chart_height(instance: Instance) -> float:
    return float(np.clip(0.085 * instance.num_activities, 3, 12))


def gantt(instance: Instance, schedule: Any, ax: Axes | None = None) -> Axes:
    """A bar per activity, in order of start. Up to 150 activities are labelled."""
    start, durations = start_times(instance, schedule), np.asarray(instance.durations)
    ax = _axis(ax, (11, _chart_height(instance)))
    order = np.lexsort((durations, start))
    rows, finish = np.arange(len(order)), (start + durations)[order]
    ax.add_collection(_bars(start[order], finish, rows))
    milestones = durations[order] == 0
    ax.plot(finish[milestones], rows[milestones], "D", color=_RED, markersize=4, clip_on=False)
    makespan = max(int(finish.max()), 1)
    if len(order) <= _MAX_LABELS:
        titles = instance._labels.titles or [""] * len(order)
        for row, activity in enumerate(order):
            on_left = start[activity] > makespan - finish[row]  # where there is more room
            ax.annotate(
                _short(titles[activity] or instance.ids[activity]),
                (start[activity] if on_left else finish[row], row),
                (-4 if on_left else 4, 0),
                textcoords="offset points",
                ha="right" if on_left else "left",
                va="center",
                fontsize=9 if len(order) <= 20 else 6.5,
                parse_math=False,
            )
    ax.set(xlim=(0, makespan), ylim=(len(order) - 0.3, -0.7), yticks=[], xlabel="time", ylabel="activities")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(axis="x", alpha=0.3)
    ax.set_axisbelow(True)
    name = f"{_short(instance.name, 60)}: " if instance.name else ""
    ax.set_title(f"{name}makespan {int(finish.max())}", parse_math=False)
    return ax


def _bars(start: np.ndarray, finish: np.ndarray, rows: np.ndarray) -> PolyCollection:
    corners = [(start, rows - 0.4), (finish, rows - 0.4), (finish, rows + 0.4), (start, rows + 0.4)]
    return PolyCollection(list(np.array(corners).transpose(2, 0, 1)), color=_BLUE, linewidth=0.3)


def resource_profile(instance: Instance, schedule: Any, resource: int, ax: Axes | None = None) -> Axes:
    """One resource's use over time, under its capacity."""
    ax = _axis(ax, (11, 2))
    times, use = resource_use(instance, start_times(instance, schedule))
    capacity = int(instance.capacities[resource])
    ax.fill_between(times, use[:, resource], step="post", color=_BLUE, alpha=0.6, linewidth=0)
    ax.axhline(capacity, color=_RED, linestyle="--", linewidth=1)
    top = 1.12 * max(capacity, use[:, resource].max(), 1)
    ax.set(xlim=(0, max(times[-1], 1)), ylim=(0, top), yticks=[0, capacity], xlabel="time")
    ax.set_ylabel(_short(instance.resource_names[resource], 14), rotation=0, ha="right", va="center", parse_math=False)
    return ax


def schedule(instance: Instance, schedule: Any, figure: Figure | None = None) -> Figure:
    """A Gantt chart over the profiles of the resources: of the eight busiest, if there are more."""
    work = np.asarray(instance.durations, float) @ np.asarray(instance.demands, float)
    shown = np.sort(np.argsort(-work / np.maximum(np.asarray(instance.capacities), 1))[:_MAX_PROFILES])
    heights = [_chart_height(instance), *[0.7] * len(shown)]
    figure = figure or Figure(figsize=(11, sum(heights) + 1), layout="constrained")
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    gantt(instance, schedule, axes[0])
    for ax, resource in zip(axes[1:], shown, strict=True):
        resource_profile(instance, schedule, int(resource), ax)
    for ax in axes:
        ax.label_outer()
    if len(shown) < instance.num_resources:
        axes[-1].set_xlabel(f"time (the {len(shown)} busiest of {instance.num_resources} resources)")
    return figure


def convergence(solution: Solution, ax: Axes | None = None) -> Axes:
    """The best makespan against the schedules decoded, above the lower bound."""
    ax = _axis(ax)
    points = [(point.schedules, point.makespan) for point in solution.history]
    schedules, makespans = zip(*points, (solution.schedules, solution.makespan), strict=True)
    ax.step(schedules, makespans, "o-", where="post", color=_BLUE, markersize=3, label="best makespan")
    ax.axhline(solution.lower_bound, color=_RED, linestyle="--", label="lower bound")
    ax.set(xscale="log", xlabel="schedules decoded", ylabel="makespan")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax


def sweep_map(sweep: Sweep, base_makespan: int, ax: Axes | None = None) -> Axes:
    """Each valid move's change of the makespan, at (j, i). Invalid moves are left white."""
    ax = _axis(ax, (7, 6))
    moves, valid = np.asarray(sweep.moves), np.asarray(sweep.valid)
    change = np.asarray(sweep.makespan, float)[valid] - int(base_makespan)
    grid = np.full((moves.max(initial=0) + 1,) * 2, np.nan)
    grid[moves[valid, 0], moves[valid, 1]] = change
    norm = TwoSlopeNorm(0, change.min(initial=-1), change.max(initial=1))
    image = ax.imshow(grid, cmap=colormaps["coolwarm"].with_extremes(bad="white"), norm=norm, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="change of makespan", ticks=MaxNLocator(integer=True)).ax.set_yscale("linear")
    ax.set(xlabel="position j", ylabel="position i")
    return ax
