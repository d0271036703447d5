"""The pure JAX back end: the packed profile first, and breakpoints for whatever outgrows it."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from rcpsp_jax._backends.interface import FIRST, NOTHING, Lists, PerList, Shorter, Starts
from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.scan.orderer import in_order
from rcpsp_jax._backends.scan.outcome import is_sound, schedules
from rcpsp_jax._backends.scan.parallel import decode_parallel
from rcpsp_jax._backends.scan.plan import Plan
from rcpsp_jax._backends.scan.profiles import Breakpoints, Periods
from rcpsp_jax._backends.scan.serial import Scheme
from rcpsp_jax._backends.scan.slides import slide
from rcpsp_jax._backends.twins import BASE, UNPLACED, Distinct, first_twins, with_special_numbers
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.network import mirrored
from rcpsp_jax._runtime.arrays import ceil_div, index_along, iota, map_chunks, map_where, round_up
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array

_MOST_LISTS_NEEDED = 256  # to make a call worthwhile
_REDO_SHARE = 16  # few lists outgrow the plan, so they are redone in chunks so many times smaller
_SCENARIO_CHUNK = 1024
_ROW_MULTIPLE = 16  # odd lengths run slowly


@dataclasses.dataclass(frozen=True)
class ScanDecoder:
    """A `Decoder` for the instances that share a plan."""

    plan: Plan
    uses_all_cores = False

    @property
    def chunk(self) -> int:
        return min(self.plan.chunk, _MOST_LISTS_NEEDED)

    def decode(
        self,
        instance: Instance,
        lists: Lists,
        durations: Array | None = None,
        *,
        backward: bool = False,
        parallel: bool = False,
    ) -> tuple[Starts, PerList]:
        def scenario(row: tuple[Array, Array]) -> tuple[Array, Array]:
            varied = dataclasses.replace(instance, durations=row[1])
            start, makespan = self.decode(varied, row[0][None], backward=backward, parallel=parallel)
            return start[0], makespan[0]

        if durations is not None:
            return map_chunks(jax.vmap(scenario), (lists, durations), _SCENARIO_CHUNK)
        return (
            decode_parallel(instance, lists, backward) if parallel else self._decode_serial(instance, lists, backward)
        )

    def _decode_serial(self, instance: Instance, lists: Lists, backward: bool) -> tuple[Starts, PerList]:
        @jax.custom_batching.custom_vmap
        def finish_times(instance: Instance, lists: Lists) -> Array:
            return self._exactly(instance, Scheme.decode, lists, self.plan.chunk)

        @finish_times.def_vmap
        def _(size: int, batched: list[Any], instance: Instance, lists: Array) -> tuple[Array, bool]:
            if size == 0:
                return jnp.zeros((0, *lists.shape[-2:]), jnp.int32), True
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

    def validate(self, instance: Instance, lists: Lists) -> Array:
        return in_order(instance, lists) & is_sound(instance)

    def distinct(self, instance: Instance, one_list: Array, *, neighbourhood: PairMoves) -> Distinct:
        size = len(one_list)
        rows = jnp.minimum(iota(_row_count(size, 1)), size - 1)
        _, valid, twin = self._twins(instance, one_list[None], neighbourhood, rows)
        i, j = neighbourhood.table(size).T
        valid, twin = valid[0, i, j], twin[0, i, j]
        number = jnp.where(twin == BASE, BASE, neighbourhood.number(i, twin, size))
        return Distinct.from_twins(jnp.where(valid, number, INVALID))

    def decode_moves(
        self, instance: Instance, one_list: Array, numbers: PerList, *, neighbourhood: PairMoves
    ) -> tuple[Starts, PerList]:
        lists = neighbourhood.applied(one_list, *neighbourhood.positions(numbers, len(one_list)))
        return self.decode(instance, with_special_numbers(lists, one_list, numbers))

    def sweep(
        self, instance: Instance, lists: Lists, part: Array, *, neighbourhood: PairMoves, parts: int
    ) -> tuple[Array, Array, PerList]:
        def run(group: Lists) -> tuple[Array, PerList]:
            makespans, _, decoded = self._sweep(instance, group, neighbourhood, (part, parts))
            return makespans, decoded

        makespans, decoded = map_chunks(run, lists, self._group(instance))
        return makespans != INVALID, makespans, decoded

    def shorter(self, instance: Instance, lists: Lists, wanted: PerList, *, neighbourhood: PairMoves) -> Shorter:
        def run(indices: Array) -> Shorter:
            makespans, base, decoded = self._sweep(instance, lists[indices], neighbourhood, (0, 1))
            number = index_along(makespans, 1)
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
        """The results of `run(scheme, lists)`: on the packed profile where it calls them exact, else on breakpoints."""
        general = Scheme(instance, Breakpoints(instance), self.plan.degree)
        if not self.plan.horizon:
            return map_chunks(lambda some: run(general, some)[0], lists, chunk)
        packed = Scheme(instance, Periods(instance, self.plan), self.plan.degree)
        results, exact = map_chunks(lambda some: run(packed, some), lists, chunk)

        def redo(indices: Array) -> Any:
            # With a single list XLA would see no use of the indices, and hoist this out of its loop.
            return run(general, jnp.where(indices[:, None] >= 0, lists[indices], 0))[0]

        return map_where(redo, ~exact, results, max(chunk // _REDO_SHARE, 1))

    def _twins(
        self, instance: Instance, lists: Lists, neighbourhood: PairMoves, rows: Array
    ) -> tuple[Starts, Array, Array]:
        """The lists' starts by position, all UNPLACED if invalid; and each move's validity and `first_twins`."""
        usable = is_sound(instance) & (jnp.sort(lists) == index_along(lists, 1)).all(1)
        in_range = jnp.clip(lists, 0, lists.shape[1] - 1)
        slides = self._exactly(instance, functools.partial(slide, rows=rows), in_range, len(lists))
        usable &= (slides.base_starts != UNPLACED).all(1)
        valid, only_slides = neighbourhood.classify(slides, rows)
        starts = jnp.where(usable[:, None], slides.base_starts, UNPLACED)
        return starts, valid & usable[:, None, None], first_twins(slides, rows, only_slides)

    def _sweep(
        self, instance: Instance, lists: Lists, neighbourhood: PairMoves, share: tuple[Any, int]
    ) -> tuple[Array, PerList, PerList]:
        """Makespans in scan order, INVALID where another part has them; the lists' own; and the neighbours decoded."""
        size = lists.shape[1]
        # Parts share the rows if they can, and otherwise the decoding alone.
        (part, parts), chunk_share = ((0, 1), share) if neighbourhood.reads_other_rows else (share, (0, 1))
        own_rows = part + parts * iota(_row_count(size, parts))
        rows = jnp.minimum(own_rows, size - 1)
        starts, valid, twin = self._twins(instance, lists, neighbourhood, rows)
        valid &= own_rows[None, :, None] < size
        lists = jnp.clip(lists, 0, size - 1)
        base = jnp.where(starts[:, 0] == UNPLACED, INVALID, (starts + instance.durations[lists]).max(1))

        def evaluate(indices: Array) -> Array:
            which, row, j = jnp.unravel_index(indices, valid.shape)

            def near(scheme: Scheme, neighbours: Lists) -> tuple[PerList, Array]:
                return scheme.makespans_near(lists[which[0]], starts[which[0]], neighbours)

            return self._exactly(instance, near, neighbourhood.applied(lists[which], rows[row], j), len(indices))

        distinct = valid & (twin == index_along(twin, 2))
        unknown = jnp.full(valid.size, INVALID, jnp.int32)
        found = map_where(evaluate, distinct.ravel(), unknown, self.plan.chunk, chunk_share).reshape(valid.shape)
        copied = jnp.take_along_axis(found, twin, axis=2, mode="clip")
        makespans = jnp.where(valid, jnp.where(twin == BASE, base[:, None, None], copied), INVALID)
        i, j = neighbourhood.table(size).T
        makespans = jnp.where(i[None] % parts == part, makespans[:, i // parts, j], INVALID)
        return makespans, base, (found != INVALID).sum((1, 2), dtype=jnp.int32)


def _row_count(size: int, parts: int) -> int:
    """A part's rows, with a spare one for the last position, from which the base's starts come."""
    return round_up(ceil_div(size, parts) + (parts > 1), _ROW_MULTIPLE)
