"""Finds which moves are valid and which must give the same schedule, without building a neighbour.

As an activity slides along the list, the schedule can change only where its own start does. One pass
with a lane per row gives that start for every slot: the lane of row i decodes the list without its
i-th activity, and after each step asks where that activity would go.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from rcpsp_jax._backends.scan.serial import UNPLACED, Partial, Scheme, place
from rcpsp_jax._runtime.arrays import iota, running_max
from rcpsp_jax._runtime.shapes import Array, Bool, Int32

BASE = -1


class Slides(NamedTuple):
    """Indexed [list, row, p]; UNPLACED where precedences forbid it."""

    before: Int32[Array, "count rows n+1"]  # the start of the row's activity, if placed just before position p
    other: Int32[Array, "count rows n"]  # the start of the activity at p, without the row's


def slide(
    scheme: Scheme, lists: Int32[Array, "count n"], rows: Int32[Array, " rows"]
) -> tuple[Slides, Bool[Array, " count"]]:
    """Also returns whether the profile sufficed. The lists' entries must be in range."""
    count, size = lists.shape
    moved, origin = lists[:, rows].ravel(), jnp.tile(rows, count)
    moved_duration, moved_need = scheme.request(moved)

    def step(carry: tuple[Partial, Array], position: Array) -> tuple[tuple[Partial, Array], tuple[Array, Array]]:
        state, stopped = carry
        activity = jnp.repeat(lists[:, position], len(rows))
        ready, (duration, need) = scheme.ready(state, activity), scheme.request(activity)
        stopped |= ready == UNPLACED  # a successor of the moved activity
        skip = stopped | (position == origin)
        free, start = place(scheme.profile, state.free, ready, jnp.where(skip, 0, duration), need)
        state = scheme.record(state, free, activity, jnp.where(skip, UNPLACED, start + duration))

        ready = scheme.ready(state, moved)
        moved_start = scheme.profile.earliest(free, ready, moved_duration, moved_need)
        starts = jnp.where(stopped | (ready == UNPLACED), UNPLACED, moved_start), jnp.where(skip, UNPLACED, start)
        return (state, stopped), starts

    empty = scheme.empty(len(moved))
    _, tables = lax.scan(step, (empty, jnp.zeros(len(moved), bool)), iota(size))
    after, other = tables
    before = jnp.concatenate([scheme.ready(empty, moved)[None], after])
    slides = Slides(*(table.T.reshape(count, len(rows), -1) for table in (before, other)))

    def latest(starts: Array, durations: Array) -> Array:
        return jnp.where(starts == UNPLACED, 0, starts + durations).max((1, 2))

    durations = scheme.instance.durations[lists]
    ends = latest(slides.before, durations[:, rows, None]), latest(slides.other, durations[:, None])
    return slides, scheme.profile.is_exact(jnp.maximum(*ends))


def base_starts(slides: Slides) -> Int32[Array, "count n"]:
    """By position. The last row must be that of the last position."""
    return slides.other[:, -1].at[:, -1].set(slides.before[:, -1, -2])


def _running_max_along_rows(grid: Array) -> Array:
    return running_max(grid.T).T


def twins(
    slides: Slides, rows: Int32[Array, " rows"], exchange: bool
) -> tuple[Bool[Array, "count rows n"], Int32[Array, "count rows n"]]:
    """For each move (i, j): is it valid, and the first j of row i known to equal it, or BASE.

    Exchanges need all the rows.
    """
    size = slides.other.shape[2]
    i, j = rows[:, None], iota(size)
    start = slides.before[:, :, 1:]
    valid = (start != UNPLACED) & (i != j)
    slid = valid
    if exchange:
        # If the activity at j starts the same from position i, the exchange equals the relocation.
        start_of_other = slides.before[:, :size].swapaxes(1, 2)[:, rows]
        valid &= (j > i) & (start_of_other != UNPLACED)
        slid = valid & (start_of_other == slides.other)
    # Starts never fall along a row, so a run of equal ones begins where the running maximum rises.
    highest = _running_max_along_rows(jnp.where(slid, start, -1))
    rises = highest > jnp.pad(highest[:, :, :-1], [(0, 0), (0, 0), (1, 0)], constant_values=-1)
    first = _running_max_along_rows(jnp.where(rises, j, 0))
    return valid, jnp.where(slid, jnp.where(start == base_starts(slides)[:, rows, None], BASE, first), j)
