"""The pure JAX back end: the packed profile first, and breakpoints for whatever outgrows it."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from rcpsp_jax._backends.interface import FIRST, NOTHING, Lists, PerList, Shorter, Starts
from rcpsp_jax._backends.neighbourhood import all_moves, apply_moves
from rcpsp_jax._backends.scan import twins
from rcpsp_jax._backends.scan.outcome import is_sound, schedules
from rcpsp_jax._backends.scan.plan import Plan
from rcpsp_jax._backends.scan.profiles import Breakpoints, Periods
from rcpsp_jax._backends.scan.serial import UNPLACED, Scheme
from rcpsp_jax._instance.instance import Instance, mirrored
from rcpsp_jax._runtime.arrays import iota, map_chunks, map_where
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array


@dataclasses.dataclass(frozen=True)
class ScanDecoder:
    plan: Plan
    uses_all_cores = False

    @property
    def chunk(self) -> int:
        return min(self.plan.chunk, 256)

    def decode(self, instance: Instance, lists: Lists, *, backward: bool = False) -> tuple[Starts, PerList]:
        @jax.custom_batching.custom_vmap
        def finish_times(instance: Instance, lists: Lists) -> Array:
            return self._exactly(instance, Scheme.decode, lists, self.plan.chunk)

        @finish_times.def_vmap
        def _(size: int, batched: list[Any], instance: Instance, lists: Array) -> tuple[Array, bool]:
            if not any(jax.tree.leaves(batched[0])):  # more lists of one instance: just a longer batch
                return finish_times(instance, lists.reshape(-1, lists.shape[-1])).reshape(lists.shape), True
            axes = jax.tree.map(lambda is_batched: 0 if is_batched else None, batched)
            return jax.vmap(finish_times.fun, axes)(instance, lists), True

        finish = finish_times(mirrored(instance) if backward else instance, lists)
        return schedules(instance, finish, (finish != UNPLACED).all(1), backward)

    def decode_sorted(
        self, instance: Instance, lists: Lists, keys: Array, *, backward: bool = False
    ) -> tuple[Lists, Starts, PerList]:
        lists = jnp.broadcast_to(lists, keys.shape)
        _, lists = jax.lax.sort_key_val(jnp.take_along_axis(keys, lists, axis=1, mode="clip"), lists)
        return lists, *self.decode(instance, lists, backward=backward)

    def sweep(
        self, instance: Instance, lists: Lists, part: Array, *, exchange: bool, parts: int
    ) -> tuple[Array, Array, PerList]:
        def run(group: Lists) -> tuple[Array, PerList]:
            makespans, _, decoded = self._sweep(instance, group, exchange, (part, parts))
            return makespans, decoded

        makespans, decoded = map_chunks(run, lists, self._group(instance))
        return makespans != INVALID, makespans, decoded

    def shorter(self, instance: Instance, lists: Lists, wanted: PerList, *, exchange: bool) -> Shorter:
        def run(indices: Array) -> Shorter:
            makespans, base, decoded = self._sweep(instance, lists[indices], exchange, (0, 1))
            number = iota(makespans.shape[1])
            first = wanted[indices] == FIRST
            limit = jnp.where(first, base - 1, jnp.minimum(base - 1, makespans.min(1)))
            move = jnp.where(makespans <= limit[:, None], number, INVALID).min(1)
            looked_at = (makespans != INVALID) & (number <= jnp.where(first, move, INVALID)[:, None])
            makespan = jnp.where(number == move[:, None], makespans, INVALID).min(1)
            return Shorter(move, makespan, looked_at.sum(1, dtype=jnp.int32), decoded)

        none, zero = jnp.full(len(lists), INVALID, jnp.int32), jnp.zeros(len(lists), jnp.int32)
        if instance.num_activities == 1:
            return Shorter(none, none, zero, zero)
        return map_where(run, wanted != NOTHING, Shorter(none, none, zero, zero), self._group(instance))

    def _group(self, instance: Instance) -> int:
        """How many neighbourhoods to work on together."""
        return max(1, self.plan.chunk // instance.num_activities)

    def _exactly(
        self, instance: Instance, run: Callable[[Scheme, Lists], tuple[Any, Array]], lists: Lists, chunk: int
    ) -> Any:
        """`run(scheme, lists)` gives results by list, and whether each is exact."""
        general = Scheme(instance, Breakpoints(instance), self.plan.degree)
        if not self.plan.horizon:
            return map_chunks(lambda some: run(general, some)[0], lists, chunk)
        packed = Scheme(instance, Periods(instance, self.plan), self.plan.degree)
        results, exact = map_chunks(lambda some: run(packed, some), lists, chunk)

        def redo(indices: Array) -> Any:
            # With a single list XLA would see no use of the indices, and hoist this out of its loop.
            return run(general, jnp.where(indices[:, None] >= 0, lists[indices], 0))[0]

        return map_where(redo, ~exact, results, max(chunk // 16, 1))

    def _sweep(
        self, instance: Instance, lists: Lists, exchange: bool, share: tuple[Any, int]
    ) -> tuple[Array, PerList, PerList]:
        """Makespans in scan order, INVALID where another part has them; the lists' own; and the neighbours decoded."""
        count, size = lists.shape
        # Parts share relocations by rows. An exchange involves two rows, so there they share the decoding alone.
        (part, parts), chunk_share = ((0, 1), share) if exchange else (share, (0, 1))
        own_rows = part + parts * iota(_row_count(size, parts))
        rows = jnp.minimum(own_rows, size - 1)
        usable = is_sound(instance) & (jnp.sort(lists) == iota(size)).all(1)
        lists = jnp.clip(lists, 0, size - 1)
        slides = self._exactly(instance, functools.partial(twins.slide, rows=rows), lists, count)
        starts = twins.base_starts(slides)
        usable &= (starts != UNPLACED).all(1)
        base = jnp.where(usable, (starts + instance.durations[lists]).max(1), INVALID)
        valid, twin = twins.twins(slides, rows, exchange)
        valid &= usable[:, None, None] & (own_rows[:, None] < size)

        def evaluate(indices: Array) -> Array:
            which, row, j = jnp.unravel_index(indices, valid.shape)

            def near(scheme: Scheme, neighbours: Lists) -> tuple[PerList, Array]:
                return scheme.makespans_near(lists[which[0]], starts[which[0]], neighbours)

            return self._exactly(instance, near, apply_moves(lists[which], rows[row], j, exchange), len(indices))

        distinct = valid & (twin == iota(size))
        unknown = jnp.full(valid.size, INVALID, jnp.int32)
        found = map_where(evaluate, distinct.ravel(), unknown, self.plan.chunk, chunk_share).reshape(valid.shape)
        copied = jnp.take_along_axis(found, twin, axis=2, mode="clip")
        makespans = jnp.where(valid, jnp.where(twin == twins.BASE, base[:, None, None], copied), INVALID)
        i, j = all_moves(size, exchange).T
        makespans = jnp.where(i % parts == part, makespans[:, i // parts, j], INVALID)
        return makespans, base, (found != INVALID).sum((1, 2), dtype=jnp.int32)


def _row_count(size: int, parts: int) -> int:
    """A part's rows, and spare ones: the base's starts come from the last position's, and odd lengths run slowly."""
    needed = -(-size // parts) + (parts > 1)
    return -(-needed // 16) * 16
