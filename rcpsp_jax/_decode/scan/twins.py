"""Finds which moves are valid and which must give the same schedule, without building a neighbour.

As an activity slides along the list, the schedule can change only where its own start does. One pass
with a lane per position gives that start for every slot: lane i decodes the list without its i-th
activity, and before each step asks where that activity would go.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from rcpsp_jax._arrays import iota, running_max
from rcpsp_jax._decode.scan.serial import UNPLACED, Partial, Scheme, place

BASE = -1


class Slides(NamedTuple):
    """Indexed [list, i, p]; UNPLACED where precedences forbid it."""

    before: Int32[Array, "count n n+1"]  # the start of the activity at i, if placed just before position p
    other: Int32[Array, "count n n+1"]  # the start of the activity at p, without the one at i


def slide(scheme: Scheme, lists: Int32[Array, "count n"]) -> tuple[Slides, Bool[Array, " count"]]:
    """Also returns whether the profile sufficed. The lists' entries must be in range."""
    count, size = lists.shape
    moved, origin = lists.ravel(), jnp.tile(iota(size), count)
    moved_duration, moved_need = scheme.request(moved)

    def step(carry: tuple[Partial, Array, Array], position: Array) -> tuple[tuple, tuple[Array, Array]]:
        state, stopped, latest = carry
        ready = scheme.ready(state, moved)
        allowed = ~stopped & (ready != UNPLACED)
        before = scheme.profile.earliest(state.free, ready, moved_duration, moved_need)

        activity = jnp.repeat(lists[:, jnp.minimum(position, size - 1)], size)
        ready, (duration, need) = scheme.ready(state, activity), scheme.request(activity)
        stopped |= ready == UNPLACED  # a successor of the moved activity
        skip = stopped | (position == origin) | (position == size)
        free, start = place(scheme.profile, state.free, ready, jnp.where(skip, 0, duration), need)
        state = scheme.record(state, free, activity, jnp.where(skip, UNPLACED, start + duration))

        ends = jnp.maximum(jnp.where(allowed, before + moved_duration, 0), jnp.where(skip, 0, start + duration))
        starts = jnp.where(allowed, before, UNPLACED), jnp.where(skip, UNPLACED, start)
        return (state, stopped, jnp.maximum(latest, ends)), starts

    initial = scheme.empty(count * size), jnp.zeros(count * size, bool), jnp.zeros(count * size, jnp.int32)
    (_, _, latest), tables = lax.scan(step, initial, iota(size + 1))
    slides = Slides(*(table.T.reshape(count, size, size + 1) for table in tables))
    return slides, scheme.profile.is_exact(latest).reshape(count, size).all(1)


def base_starts(slides: Slides) -> Int32[Array, "count n"]:
    """By position."""
    return jnp.diagonal(slides.before, axis1=1, axis2=2)


def _running_max_along_rows(grid: Array) -> Array:
    return running_max(grid.T).T


def twins(slides: Slides, exchange: bool) -> tuple[Bool[Array, "count n n"], Int32[Array, "count n n"]]:
    """For each move (i, j): is it valid, and the first j of row i known to equal it, or BASE."""
    size = slides.before.shape[1]
    i, j = iota(size, 1), iota(size)
    start = slides.before[:, :, 1:]
    valid = (start != UNPLACED) & (i != j)
    slid = valid
    if exchange:
        # If the activity at j starts the same from position i, the exchange equals the relocation.
        start_of_other = slides.before[:, :, :size].swapaxes(1, 2)
        valid &= (j > i) & (start_of_other != UNPLACED)
        slid = valid & (start_of_other == slides.other[:, :, :size])
    # Starts never fall along a row, so a run of equal ones begins where the running maximum rises.
    highest = _running_max_along_rows(jnp.where(slid, start, -1))
    rises = highest > jnp.pad(highest[:, :, :-1], [(0, 0), (0, 0), (1, 0)], constant_values=-1)
    first = _running_max_along_rows(jnp.where(rises, j, 0))
    return valid, jnp.where(slid, jnp.where(start == base_starts(slides)[..., None], BASE, first), j)
