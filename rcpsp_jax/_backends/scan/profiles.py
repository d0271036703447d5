"""Two resource profiles with one interface. Lists run along the last axes, so every operation is
elementwise across lists; vmapping would put them first, which XLA runs several times slower."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int32, UInt32

from rcpsp_jax._backends.interface import Steps
from rcpsp_jax._backends.scan.outcome import held_demands
from rcpsp_jax._backends.scan.plan import Plan
from rcpsp_jax._instance import calendar
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import ceil_div, iota, running_max
from rcpsp_jax._runtime.bits import WORD
from rcpsp_jax._runtime.limits import INT32_MAX

_SHORT_REDUCTION, _FEW_WORDS = 6, 4


class Periods:
    """Free capacity per period, several resources to a word.

    Each field has a guard bit above it, so one subtraction tests a whole word: a field that lacks
    room borrows its guard. The state is [words, 32, horizon / 32, lists].
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.plan, self.is_timed = plan, instance._parts.is_timed
        fields = max(ceil_div(instance.num_resources, plan.words), 1)
        width = WORD // fields
        shifts = np.arange(fields, dtype=np.uint32) * np.uint32(width)

        def pack(amounts: Array) -> Array:
            padded = jnp.pad(amounts, [(0, 0), (0, plan.words * fields - instance.num_resources)])
            grouped = padded.astype(jnp.uint32).reshape(len(amounts), plan.words, fields)
            return (grouped << shifts[None, None]).sum(-1, dtype=jnp.uint32).T

        self.guards = np.uint32(sum(1 << (int(shift) + width - 1) for shift in shifts))
        self.needs: UInt32[Array, "words n"] = pack(held_demands(instance))
        times, capacities = map(jnp.asarray, calendar.steps(instance))
        self.all_free = pack(capacities) | self.guards  # [words, horizon], or [words, 1] if it never changes
        if len(times) > 1:
            self.all_free = self.all_free[:, (times[1:, None] <= iota(plan.horizon)[None]).sum(0, dtype=jnp.int32)]
        fits_fields = (capacities >> (width - 1)) == 0
        self.suits = fits_fields.all() & (instance.durations <= plan.longest).all()

    def empty(self, lists: int) -> Array:
        shape = (self.plan.words, WORD, self.plan.horizon // WORD, lists)
        by_word = self.all_free.reshape(self.plan.words, -1, min(WORD, self.all_free.shape[1]))
        return jnp.broadcast_to(by_word.swapaxes(1, 2)[..., None], shape)

    def is_exact(self, latest_finish: Array) -> Array:
        """Whether schedules that end by these times fitted the profile."""
        return self.suits & (latest_finish <= self.plan.horizon)

    def earliest(self, free: Array, ready: Array, duration: Array, need: Array) -> Array:
        """In each list, the first start from `ready` on with room for `need` throughout `duration`."""
        start = self.earliest_within(free, ready, duration, need)
        return jnp.maximum(start, ready) if self.is_timed else start  # a lag or a release may lie past the horizon

    def earliest_within(self, free: Array, ready: Array, duration: Array, need: Array) -> Array:
        """The same, or the horizon if that comes first."""
        ready, duration = ready[None], duration[None]
        lacking = (((free - need[:, None, None]) & self.guards) != self.guards).any(0)
        flags = jnp.where(lacking, jnp.uint32(1) << iota(WORD, 2).astype(jnp.uint32), 0)
        blocked = lax.reduce(flags, np.uint32(0), lax.bitwise_or, (0,))
        following = jnp.pad(blocked[1:], [(0, 1), (0, 0)])
        # A blocked period also rules out the duration - 1 starts before it; each pass doubles the reach.
        rest = jnp.maximum(duration - 1, 0).astype(jnp.uint32)
        for power in range(self.plan.longest.bit_length() - 1):
            shift = jnp.minimum(rest, 1 << power)
            blocked |= blocked >> shift
            rest -= shift
        word_start = WORD * iota(len(blocked), 1)
        open_starts = ~blocked & _ones_from(ready - word_start)
        offset = bits.lowest(open_starts)
        # If a word's first open start runs into a blocked period of the next word, so do its others.
        found = (open_starts != 0) & ((following & ~_ones_from(offset + duration - WORD)) == 0)
        starts = jnp.where(found, word_start + offset, self.plan.horizon)
        for _ in range(2):  # on a CPU, XLA vectorises only a short reduction
            if len(starts) > _SHORT_REDUCTION and len(starts) % 2 == 0:
                starts = jnp.minimum(*jnp.split(starts, 2))
        return starts.min(0)

    def reserve(self, free: Array, start: Array, duration: Array, need: Array) -> Array:
        period = iota(WORD, 2) + WORD * iota(free.shape[2], 1)[None]
        running = (period - start[None, None]).astype(jnp.uint32) < duration[None, None].astype(jnp.uint32)
        return free - jnp.where(running[None], need[:, None, None], 0)

    def holding(self, start: Array, duration: Array, lists: int) -> Array:
        """The profile with every activity in it for the given duration, in each of some lists."""
        taken = self.reserve(jnp.zeros_like(self.empty(len(start))), start, duration, self.needs)
        return self.empty(lists) + taken.sum(-1, keepdims=True, dtype=jnp.uint32)


class FlatPeriods(Periods):
    """The same for an accelerator: more arithmetic, in one reduction. The state is [words, horizon, lists]."""

    def empty(self, lists: int) -> Array:
        return jnp.broadcast_to(self.all_free[..., None], (self.plan.words, self.plan.horizon, lists))

    def earliest_within(self, free: Array, ready: Array, duration: Array, need: Array) -> Array:
        horizon, period = self.plan.horizon, iota(self.plan.horizon, 1)
        if self.plan.words > _FEW_WORDS:
            guards = lax.reduce(free - need[:, None], self.guards, lax.bitwise_and, (0,))
        else:
            guards = functools.reduce(lax.bitwise_and, (row - word[None] for row, word in zip(free, need, strict=True)))
        lacking = jnp.pad((guards & self.guards) != self.guards, [(0, self.plan.longest), (0, 0)])
        blocked = period < ready[None]
        for offset in range(self.plan.longest):
            blocked |= lacking[offset : offset + horizon] & (offset < duration[None])
        return jnp.where(blocked, horizon, period).min(0)

    def reserve(self, free: Array, start: Array, duration: Array, need: Array) -> Array:
        running = (iota(self.plan.horizon, 1) - start[None]).astype(jnp.uint32) < duration[None].astype(jnp.uint32)
        return free - jnp.where(running[None], need[:, None], 0)


def _ones_from(bit: Array) -> Array:
    """Words whose bits from `bit` up are set. XLA defines a shift by 32 or more as 0."""
    return ~jnp.uint32(0) << jnp.maximum(bit, 0).astype(jnp.uint32)


class Breakpoints:
    """Free capacity as a step function, with a step per finish and, if need be, per start. Exact for any amounts."""

    def __init__(self, instance: Instance) -> None:
        self.times, self.capacities = map(jnp.asarray, calendar.steps(instance))
        # Otherwise a start is always the time of a change or an earlier finish, and needs no new step.
        self.starts_anywhere = instance._parts.links is not None or instance._parts.releases is not None
        self.spare_slots = (1 + self.starts_anywhere) * instance.num_activities + 1
        self.needs: Int32[Array, "K n"] = held_demands(instance).T

    def empty(self, *lists: int) -> Steps:
        times = jnp.pad(self.times, (0, self.spare_slots), constant_values=INT32_MAX)
        last = jnp.broadcast_to(self.capacities[-1:], (self.spare_slots, self.capacities.shape[1]))
        by_slot = times, jnp.concatenate([self.capacities, last]).T
        return Steps(*(lax.broadcast_in_dim(array, array.shape + lists, range(array.ndim)) for array in by_slot))

    def is_exact(self, latest_finish: Array) -> Array:
        return jnp.ones(latest_finish.shape, bool)

    def earliest(self, steps: Steps, ready: Array, duration: Array, need: Array) -> Array:
        ends = steps.times[1:]
        lacking = (steps.free[:, :-1] < need[:, None]).any(0)
        # For each step, the earliest start that no step up to it rules out.
        start = jnp.maximum(ready[None], running_max(jnp.where(lacking, ends, 0)))
        return jnp.where(ends - start >= duration[None], start, INT32_MAX).min(0)

    def reserve(self, steps: Steps, start: Array, duration: Array, need: Array) -> Steps:
        start, finish = start[None], (start + duration)[None]
        times, free = _with_step(_with_step(steps, start) if self.starts_anywhere else steps, finish)
        return Steps(times, free - jnp.where(((start <= times) & (times < finish))[None], need[:, None], 0))


def _with_step(steps: Steps, time: Array) -> Steps:
    """The same function, with one more step, at this time."""
    kept = steps.times <= time
    times = jnp.where(kept, steps.times, jnp.maximum(jnp.roll(steps.times, 1, axis=0), time))
    return Steps(times, jnp.where(kept[None], steps.free, jnp.roll(steps.free, 1, axis=1)))


Profile = Periods | Breakpoints
