"""The fused back end, written with NVIDIA Warp: a thread for each list or neighbour, on a GPU or on the CPU.

Importing it loads Warp.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from rcpsp_jax._backends.by_twins import DecoderByTwins, Neighbours, likely_distinct
from rcpsp_jax._backends.interface import Lists, Logits, PerList, Starts, arrays_of, timing_of
from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.scan.orderer import ScanOrderer
from rcpsp_jax._backends.scan.outcome import is_sound
from rcpsp_jax._backends.scan.parallel import decode_parallel
from rcpsp_jax._backends.twins import BASE, Slides
from rcpsp_jax._backends.warp import decoding, ordering, placing
from rcpsp_jax._backends.warp.calls import launch
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.network import mirrored
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import compacted
from rcpsp_jax._runtime.limits import INVALID

_CHUNK = 1024
_GROUP_CELLS = 2**24  # moves that are worked on together


@dataclasses.dataclass(frozen=True)
class WarpOrderer(ScanOrderer):
    """An `Orderer` with a kernel for each operation that goes step by step. XLA does the others well."""

    chunk = _CHUNK
    uses_all_cores = True
    is_storable = False

    def repair(self, instance: Instance, permutations: Lists) -> Lists:
        return _order(ordering.repair, instance, permutations)

    def sample(self, instance: Instance, logits: Logits, key: Array, *, count: int) -> tuple[Lists, Array]:
        if logits.dtype != jnp.float32:
            return super().sample(instance, logits, key, count=count)
        uniforms = jax.random.uniform(key, (count, len(logits)), jnp.float32)
        lists = _order(
            ordering.sample, instance, instance.activity_mask[None].astype(jnp.int32), logits[None], uniforms
        )
        return lists, self.log_prob(instance, logits, lists)


@dataclasses.dataclass(frozen=True)
class WarpDecoder(DecoderByTwins):
    """A `Decoder` for every instance. The parallel scheme is the scan's."""

    orderer = WarpOrderer()
    chunk = _CHUNK
    uses_all_cores = True  # on a CPU it does not, but Warp runs one call at a time
    is_storable = False  # a call names its launch by a number that only this process knows

    def decode(
        self,
        instance: Instance,
        lists: Lists,
        durations: Array | None = None,
        *,
        backward: bool = False,
        parallel: bool = False,
    ) -> tuple[Starts, PerList]:
        if parallel:
            return decode_parallel(instance, lists, durations, backward)
        instance = mirrored(instance) if backward else instance
        operands = _operands(instance, durations)
        return _decode(instance, *operands, lists, jnp.zeros((1, 2), jnp.int32), swaps=False, backward=backward)

    def validate(self, instance: Instance, lists: Lists) -> Array:
        instant = jnp.zeros_like(instance.durations[None])  # so no room is looked for
        return (self.decode(instance, lists, instant)[1] != INVALID) & is_sound(instance)

    def decode_moves(
        self, instance: Instance, one_list: Array, numbers: PerList, *, neighbourhood: PairMoves
    ) -> tuple[Starts, PerList]:
        moves = _origins_and_targets(neighbourhood, *neighbourhood.positions(numbers, len(one_list)))
        stays, takes_nothing = jnp.array([[0, 0]], jnp.int32), jnp.array([[-1, 0]], jnp.int32)
        moves = jnp.where(numbers[:, None] == BASE, stays, jnp.where(numbers[:, None] == INVALID, takes_nothing, moves))
        return _decode(instance, *_operands(instance), one_list[None], moves, swaps=neighbourhood.swaps, backward=False)

    def _group(self, instance: Instance) -> int:
        return max(1, _GROUP_CELLS // instance.num_activities**2)

    def _slides(self, instance: Instance, lists: Lists, rows: Array) -> Slides:
        shapes = [(len(rows), instance.num_activities + 1), (len(rows), instance.num_activities)]
        operands = *_operands(instance), lists, rows[None]
        return Slides(
            *launch(decoding.slide, operands, results=shapes, scratch=_steps(instance), jobs_per_row=len(rows))
        )

    def _makespans(self, instance: Instance, neighbours: Neighbours, share: tuple[Any, int]) -> Array:
        lists, _, neighbourhood, rows, wanted, bound = neighbours
        (count, size), (part, parts) = lists.shape, share
        if parts > 1:
            wanted &= (rows % parts == part)[None, :, None]
        cells, slot = jax.vmap(compacted)(wanted.reshape(count, -1))
        moves = _origins_and_targets(neighbourhood, rows.at[cells // size].get(mode="clip"), cells % size)
        tails = instance.durations[None]  # the least that a tail can be
        if bound is None:
            bound = jnp.full(1, INVALID, jnp.int32)
        elif instance._parts.links is None:
            network = instance.durations[None], instance._successor_bits[None]
            (tails,) = launch(decoding.find_tails, (*network, lists), results=[(size,)], scratch=())
        operands = *_operands(instance), lists, moves, slot[:, -1] + 1, tails, bound
        lanes = likely_distinct(size)
        (found,) = launch(
            decoding.decode_neighbours,
            operands,
            int(neighbourhood.swaps),
            lanes,
            results=[slot.shape[1:]],
            scratch=_steps(instance),
            jobs_per_row=lanes,
        )
        return jnp.where(wanted, jnp.take_along_axis(found, slot, axis=1, mode="clip").reshape(wanted.shape), INVALID)


def _operands(instance: Instance, durations: Array | None = None) -> tuple[Array, ...]:
    """The kernels check the classic amounts themselves. Where the timing allows no schedule, these are spoiled."""

    def spoiled_if_unsound(row: Array) -> Array:
        return jnp.where(is_sound(dataclasses.replace(instance, durations=row)), row, -1)

    durations, *others = arrays_of(instance, durations)
    durations = jax.vmap(spoiled_if_unsound)(durations) if instance._parts.is_timed else durations
    return durations, *others, *timing_of(instance)


def _steps(instance: Instance) -> tuple[int, int]:
    parts, size = instance._parts, instance.num_activities
    changes = 0 if parts.calendar is None else len(parts.calendar)
    ready_times = 0 if parts.links is None and parts.releases is None else size
    return size + placing.EXTRA_ROWS + changes + ready_times, placing.FREE + instance.num_resources


def _origins_and_targets(neighbourhood: PairMoves, i: Array, j: Array) -> Array:
    return jnp.stack([i, neighbourhood.target(i, j)], axis=-1)


def _decode(instance: Instance, *operands: Array, swaps: bool, backward: bool) -> tuple[Starts, PerList]:
    shapes = [(instance.num_activities,), ()]
    start, makespan = launch(
        decoding.decode, operands, int(swaps), int(backward), results=shapes, scratch=_steps(instance)
    )
    return start, makespan


def _order(kernel: Any, instance: Instance, *operands: Array) -> Lists:
    size, network = instance.num_activities, (bits.count(instance._predecessor_bits), instance._successor_bits)
    operands = *(array[None] for array in network), *operands
    return launch(kernel, operands, results=[(size,)], scratch=(ordering.SCRATCH_ROWS, size))[0]
