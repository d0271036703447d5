"""The serial SGS as a `lax.scan` over list positions, for many lists at once."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from rcpsp_jax._backends.interface import Lists, PerList
from rcpsp_jax._backends.scan.profiles import Periods, Profile
from rcpsp_jax._backends.twins import UNPLACED
from rcpsp_jax._instance import links
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota, round_up
from rcpsp_jax._runtime.bits import WORD
from rcpsp_jax._runtime.limits import MAX_TOTAL_DURATION


class Partial(NamedTuple):
    """Partly decoded lists."""

    free: Any
    finish: Int32[Array, "rows lists"]  # by activity; the rows from n on stay 0


def place(profile: Profile, free: Any, ready: Array, duration: Array, need: Array) -> tuple[Any, Array]:
    """The step of the serial SGS: the profile with the activity in it, and the activity's start."""
    start = profile.earliest(free, ready, duration, need)
    return profile.reserve(free, start, duration, need), start


def _take(table: Any, index: Array) -> Array:
    return jnp.asarray(table).at[..., index].get(mode="promise_in_bounds", wrap_negative_indices=False)


class Scheme:
    """An instance and a profile, laid out for placing one activity in each of many lists."""

    unroll = 1  # steps in a turn of the loop

    def __init__(self, instance: Instance, profile: Profile, degree: int) -> None:
        self.instance, self.profile, self.size = instance, profile, instance.num_activities
        self.table = _predecessor_table(instance, degree) if degree else None
        self.links: Any = instance._parts.links and instance._parts.links.forward
        self.gaps: Any = None if self.links is None else _gaps(self.links, instance.durations, self.table)

    def empty(self, lists: int) -> Partial:
        finish = jnp.where(iota(round_up(self.size + 1, WORD), 1) < self.size, jnp.int32(UNPLACED), 0)
        return Partial(self.profile.empty(lists), jnp.broadcast_to(finish, (len(finish), lists)))

    def request(self, activity: Array) -> tuple[Array, Array]:
        """The duration and the demands of each list's activity."""
        return _take(self.instance.durations, activity), _take(self.profile.needs, activity)

    def ready(self, state: Partial, activity: Array) -> Array:
        """When its links and its release let each list's activity start; UNPLACED if a predecessor is."""
        ready = self.after_predecessors(state, activity) if self.links is None else self.after_lags(state, activity)
        releases = self.instance._parts.releases
        return ready if releases is None else jnp.maximum(ready, _take(releases, activity))

    def finishes_before(self, state: Partial, activity: Array) -> Int32[Array, "degree lists"]:
        return _take(state.finish.ravel(), _take(self.table, activity) * len(activity) + iota(len(activity))[None])

    def after_lags(self, state: Partial, activity: Array) -> Array:
        if self.table is not None:
            finish, gap = self.finishes_before(state, activity), _take(self.gaps, activity)
        else:
            is_own = self.links[:, links.LATER, None] == activity[None]
            finish = jnp.where(is_own, state.finish.at[self.links[:, links.EARLIER]].get(mode="clip"), 0)
            gap = jnp.where(is_own, self.gaps[:, None], 0)
        return jnp.where(finish == UNPLACED, UNPLACED, finish + gap).max(0, initial=0)

    def after_predecessors(self, state: Partial, activity: Array) -> Array:
        lists = len(activity)
        if self.table is not None:
            return self.finishes_before(state, activity).max(0)
        sets = _take(self.instance._predecessor_bits.T, activity)
        finish = state.finish.reshape(-1, WORD, lists)[: len(sets)]
        precedes = ((sets[:, None] >> iota(WORD, 1)[None].astype(jnp.uint32)) & 1) != 0
        return jnp.where(precedes, finish, 0).max((0, 1))

    def earliest_of_each(self, state: Partial, *requests: tuple[Array, Array, Array]) -> list[Array]:
        """The start for each of several (ready, duration, need), as if it came next."""
        return [self.profile.earliest(state.free, *request) for request in requests]

    def record(self, state: Partial, free: Any, activity: Array, finish: Array) -> Partial:
        lists = len(activity)
        slot = state.finish.ravel().at[activity * lists + iota(lists)]
        flat = slot.set(finish, mode="promise_in_bounds", unique_indices=True, wrap_negative_indices=False)
        return Partial(free, flat.reshape(state.finish.shape))

    def step(self, state: Partial, activity: Array) -> Partial:
        """Places an activity in each list. One that comes before a predecessor stays UNPLACED."""
        ready, (duration, need) = self.ready(state, activity), self.request(activity)
        free, start = place(self.profile, state.free, ready, duration, need)
        return self.record(state, free, activity, jnp.where(ready == UNPLACED, UNPLACED, start + duration))

    def decode(self, lists: Lists) -> tuple[Int32[Array, "count n"], Bool[Array, " count"]]:
        """Finish times, UNPLACED somewhere in an invalid list; and whether the profile sufficed."""
        columns = jnp.clip(lists, 0, self.size - 1).T
        state, _ = lax.scan(
            lambda state, column: (self.step(state, column), None), self.empty(len(lists)), columns, unroll=self.unroll
        )
        finish = jnp.where((columns == lists.T).all(0), state.finish[: self.size], UNPLACED)
        latest = finish.max(0)
        return finish.T, (latest == UNPLACED) | self.profile.is_exact(latest)

    def makespans_near(self, base: Array, base_start: Array, lists: Lists) -> tuple[PerList, Bool[Array, " count"]]:
        """The makespans of valid lists, and whether the profile sufficed.

        It skips the first positions that they all share with `base`, whose starts by position are known.
        """
        state, first = self.empty(len(lists)), jnp.int32(0)
        if isinstance(self.profile, Periods):
            first = jnp.where((lists != base[None]).any(0), iota(self.size), self.size).min()
            position = jnp.zeros_like(base).at[base].set(iota(self.size))
            start, durations, placed = base_start[position], self.instance.durations, position < first
            finish = jnp.where(placed, start + durations, UNPLACED)
            free = self.profile.holding(start, jnp.where(placed, durations, 0), len(lists))
            state = Partial(free, state.finish.at[: self.size].set(finish[:, None]))
        columns = lists.T
        state = lax.fori_loop(first, self.size, lambda at, state: self.step(state, columns[at]), state)
        makespan = state.finish.max(0)
        return makespan, self.profile.is_exact(makespan)


class FewLaunchesScheme(Scheme):
    """For an accelerator. A scatter or a short reduction would be a launch; XLA fuses these forms with others."""

    unroll = 2  # a loop's counter is a launch too; more would save little, and take long to compile

    def after_predecessors(self, state: Partial, activity: Array) -> Array:
        if self.table is None:
            return super().after_predecessors(state, activity)
        slots = (_take(row, activity) * len(activity) + iota(len(activity)) for row in self.table)
        return functools.reduce(jnp.maximum, (_take(state.finish.ravel(), slot) for slot in slots))

    def earliest_of_each(self, state: Partial, *requests: tuple[Array, Array, Array]) -> list[Array]:
        stacked = map(jnp.stack, zip(*requests, strict=True))
        return list(jax.vmap(functools.partial(self.profile.earliest, state.free))(*stacked))

    def record(self, state: Partial, free: Any, activity: Array, finish: Array) -> Partial:
        return Partial(free, jnp.where(iota(len(state.finish), 1) == activity[None], finish[None], state.finish))


def _predecessor_table(instance: Instance, degree: int) -> Int32[Array, "degree n"]:
    """Each activity's predecessors, padded with n."""
    left, rows = instance._predecessor_bits, []
    word = iota(left.shape[1])[None]
    for _ in range(degree):
        first = jnp.where(left != 0, WORD * word + bits.lowest(left), instance.num_activities).min(1)
        left = jnp.where(word == first[:, None] // WORD, left & (left - 1), left)
        rows.append(first)
    return jnp.stack(rows)


def _gaps(table: Int32[Array, "m 4"], durations: Array, predecessors: Int32[Array, "degree n"] | None) -> Array:
    """The least time from a finish to a start: for each link, or for each entry of a table of predecessors."""
    gaps, later = links.gaps(table, durations), table[:, links.LATER]
    if predecessors is None:
        return gaps
    slot = jnp.argmax(predecessors.at[:, later].get(mode="clip") == table[None, :, links.EARLIER], axis=0)
    return jnp.full(predecessors.shape, -MAX_TOTAL_DURATION, jnp.int32).at[slot, later].max(gaps, mode="drop")
