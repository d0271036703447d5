"""What the scan and the Warp back end share: sweeps as array operations around two steps of their own."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int32

from rcpsp_jax._backends.interface import (
    FIRST,
    NOTHING,
    Choices,
    Lists,
    Orderer,
    PerList,
    Shorter,
    Starts,
    sorted_and_repaired,
    timing_of,
)
from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.twins import BASE, UNPLACED, Distinct, Grid, Slides, first_twins
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.modes import in_modes
from rcpsp_jax._runtime.arrays import ceil_div, index_along, iota, map_chunks, round_up
from rcpsp_jax._runtime.limits import INVALID

_CHUNK_AMOUNTS = 2**22  # durations, demands and links that are held at a time, where each list has its own
_ROW_MULTIPLE = 16  # odd lengths run slowly
_DISTINCT_PER_ACTIVITY, _THREADS_IN_STEP = 8, 32


def likely_distinct(size: int) -> int:
    """A number of distinct neighbours that few lists of this size exceed."""
    return round_up(_DISTINCT_PER_ACTIVITY * size, _THREADS_IN_STEP)


class Neighbours(NamedTuple):
    """Valid neighbours of some lists, to be decoded."""

    lists: Lists
    starts: Starts  # the lists' own, by position
    neighbourhood: PairMoves
    rows: Int32[Array, " rows"]  # the i of each row of `wanted`
    wanted: Grid
    bound: PerList | None  # a makespan that is not below its list's bound may be given as the bound


class DecoderByTwins(abc.ABC):
    """The parts of a `Decoder` that follow from `decode`, the slides, and the makespans of chosen neighbours."""

    orderer: ClassVar[Orderer]

    @abc.abstractmethod
    def decode(self, instance: Instance, lists: Lists, *, backward: bool = False) -> tuple[Starts, PerList]: ...

    @abc.abstractmethod
    def _group(self, instance: Instance) -> int:
        """How many neighbourhoods to work on together."""

    @abc.abstractmethod
    def _slides(self, instance: Instance, lists: Lists, rows: Int32[Array, " rows"]) -> Slides:
        """The slides of these rows. A list that has no schedule gets an UNPLACED among its `base_starts`."""

    @abc.abstractmethod
    def _makespans(self, instance: Instance, neighbours: Neighbours, share: tuple[Any, int]) -> Array:
        """A grid of makespans, INVALID where none is wanted. With `share = (part, parts)`, only that part's."""

    def _for_searches(
        self, instance: Instance, run: Callable[[Lists, PerList], Shorter], lists: Lists, wanted: PerList
    ) -> Shorter:
        """`run(lists, wanted)` in groups. A search that wants nothing goes as an invalid list, which costs little."""
        searches = jnp.where(wanted[:, None] == NOTHING, -1, lists), wanted
        return map_chunks(lambda group: run(*group), searches, self._group(instance))

    def decode_in_modes(
        self, instance: Instance, lists: Lists, modes: Choices, *, backward: bool = False
    ) -> tuple[Starts, PerList]:
        def one(row: tuple[Array, Array]) -> tuple[Array, Array]:
            start, makespan = self.decode(in_modes(instance, row[1]), row[0][None], backward=backward)
            return start[0], makespan[0]

        amounts = instance.demands.size + instance.num_activities + timing_of(instance)[1].size
        return map_chunks(jax.vmap(one), (lists, modes), max(_CHUNK_AMOUNTS // amounts, 1))

    def sort_and_repair(self, instance: Instance, lists: Lists, keys: Array) -> Lists:
        return sorted_and_repaired(self.orderer, instance, lists, keys)

    def decode_sorted(
        self, instance: Instance, lists: Lists, keys: Array, modes: Choices | None = None, *, backward: bool = False
    ) -> tuple[Lists, Starts, PerList]:
        lists = jnp.broadcast_to(lists, keys.shape)
        _, lists = jax.lax.sort_key_val(jnp.take_along_axis(keys, lists, axis=1, mode="clip"), lists)
        if modes is not None:
            return lists, *self.decode_in_modes(instance, lists, modes, backward=backward)
        return lists, *self.decode(instance, lists, backward=backward)

    def distinct(self, instance: Instance, one_list: Array, *, neighbourhood: PairMoves) -> Distinct:
        size = len(one_list)
        rows = jnp.minimum(iota(_row_count(size, 1)), size - 1)
        _, valid, twin = self._twins(instance, one_list[None], neighbourhood, rows)
        i, j = neighbourhood.table(size).T
        valid, twin = valid[0, i, j], twin[0, i, j]
        number = jnp.where(twin == BASE, BASE, neighbourhood.number(i, twin, size))
        return Distinct.from_twins(jnp.where(valid, number, INVALID))

    def sweep(
        self, instance: Instance, lists: Lists, part: Array, *, neighbourhood: PairMoves, parts: int
    ) -> tuple[Array, Array, PerList]:
        def run(group: Lists) -> tuple[Array, PerList]:
            makespans, _, decoded = self._sweep(instance, group, neighbourhood, (part, parts), cuts_off=False)
            return makespans, decoded

        makespans, decoded = map_chunks(run, lists, self._group(instance))
        return makespans != INVALID, makespans, decoded

    def shorter(self, instance: Instance, lists: Lists, wanted: PerList, *, neighbourhood: PairMoves) -> Shorter:
        def run(group: Lists, wanted: PerList) -> Shorter:
            makespans, base, decoded = self._sweep(instance, group, neighbourhood, (0, 1), cuts_off=True)
            number, first = index_along(makespans, 1), wanted == FIRST
            limit = jnp.where(first, base - 1, jnp.minimum(base - 1, makespans.min(1)))
            move = jnp.where(makespans <= limit[:, None], number, INVALID).min(1)
            looked_at = (makespans != INVALID) & (number <= jnp.where(first, move, INVALID)[:, None])
            makespan = jnp.where(number == move[:, None], makespans, INVALID).min(1)
            return Shorter(move, makespan, looked_at.sum(1, dtype=jnp.int32), decoded)

        if instance.num_activities == 1:
            return Shorter.nothing(len(lists))
        return self._for_searches(instance, run, lists, wanted)

    def _twins(
        self, instance: Instance, lists: Lists, neighbourhood: PairMoves, rows: Array
    ) -> tuple[Starts, Array, Array]:
        """The lists' starts by position, all UNPLACED if invalid; and each move's validity and `first_twins`."""
        slides = self._slides(instance, lists, rows)
        usable = (slides.base_starts != UNPLACED).all(1)
        valid, only_slides = neighbourhood.classify(slides, rows)
        starts = jnp.where(usable[:, None], slides.base_starts, UNPLACED)
        return starts, valid & usable[:, None, None], first_twins(slides, rows, only_slides)

    def _sweep(
        self, instance: Instance, lists: Lists, neighbourhood: PairMoves, share: tuple[Any, int], cuts_off: bool
    ) -> tuple[Array, PerList, PerList]:
        """Makespans in scan order, INVALID where another part has them; the lists' own; and the neighbours decoded.

        With `cuts_off`, a neighbour that is not shorter than its list may get the list's makespan.
        """
        size = lists.shape[1]
        # Parts share the rows if they can, and otherwise the decoding alone.
        (part, parts), decoding_share = ((0, 1), share) if neighbourhood.reads_other_rows else (share, (0, 1))
        own_rows = part + parts * iota(_row_count(size, parts))
        rows = jnp.minimum(own_rows, size - 1)
        starts, valid, twin = self._twins(instance, lists, neighbourhood, rows)
        valid &= own_rows[None, :, None] < size
        lists = jnp.clip(lists, 0, size - 1)
        base = jnp.where(starts[:, 0] == UNPLACED, INVALID, (starts + instance.durations[lists]).max(1))

        distinct = valid & (twin == index_along(twin, 2))
        neighbours = Neighbours(lists, starts, neighbourhood, rows, distinct, base if cuts_off else None)
        found = self._makespans(instance, neighbours, decoding_share)
        copied = jnp.take_along_axis(found, twin, axis=2, mode="clip")
        makespans = jnp.where(valid, jnp.where(twin == BASE, base[:, None, None], copied), INVALID)
        i, j = neighbourhood.table(size).T
        makespans = jnp.where(i[None] % parts == part, makespans[:, i // parts, j], INVALID)
        return makespans, base, (found != INVALID).sum((1, 2), dtype=jnp.int32)


def _row_count(size: int, parts: int) -> int:
    """A part's rows, with a spare one for the last position, from which the base's starts come."""
    return round_up(ceil_div(size, parts) + (parts > 1), _ROW_MULTIPLE)
