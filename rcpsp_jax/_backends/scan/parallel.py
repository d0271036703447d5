"""The parallel schedule generation scheme, in pure JAX."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from rcpsp_jax._backends.interface import Lists, PerList, Starts
from rcpsp_jax._backends.scan.outcome import held_demands, schedules
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.network import mirrored
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.arrays import iota, map_chunks, positions_in
from rcpsp_jax._runtime.limits import INVALID

_CHUNK_CELLS = 2**18


def decode_parallel(
    instance: Instance, lists: Lists, durations: Array | None, backward: bool
) -> tuple[Starts, PerList]:
    def one(row: tuple[Array, Array | None]) -> tuple[Array, Array]:
        own = instance if row[1] is None else dataclasses.replace(instance, durations=row[1])
        finish, valid = _finish_times(mirrored(own) if backward else own, row[0])
        start, makespan = schedules(own, finish[None], valid[None], backward)
        return start[0], makespan[0]

    return map_chunks(jax.vmap(one), (lists, durations), max(1, _CHUNK_CELLS // instance.num_activities))


def _finish_times(instance: Instance, one_list: Array) -> tuple[Array, Array]:
    """Each step starts the first activity of the list that can start now, or else moves to the next finish."""
    size, demands = instance.num_activities, held_demands(instance)
    position, is_permutation = positions_in(one_list)

    def step(state: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], None]:
        now, finish, ready, waiting, in_order = state
        placed = finish >= 0
        running = finish > now
        free = instance.capacities - jnp.where(running[:, None], demands, 0).sum(0, dtype=jnp.int32)
        can_start = ~placed & (waiting == 0) & (ready <= now) & (demands <= free[None]).all(1)
        first = jnp.where(can_start, position, size).min()
        starts = first < size
        activity = one_list.at[first].get(mode="clip")
        end = now + instance.durations[activity]
        successors = starts & bits.unpack(instance._successor_bits[activity], size)
        return (
            jnp.where(starts | ~running.any(), now, jnp.where(running, finish, INVALID).min()),
            jnp.where(starts & (iota(size) == activity), end, finish),
            jnp.where(successors, jnp.maximum(ready, end), ready),
            waiting - successors,
            in_order & ~(successors & (position < first)).any(),
        ), None

    zeros = jnp.zeros(size, jnp.int32)
    initial: tuple[Array, ...] = (
        jnp.int32(0),
        zeros - 1,
        zeros,
        bits.count(instance._predecessor_bits),
        is_permutation,
    )
    (_, finish, _, _, valid), _ = lax.scan(step, initial, length=2 * size)
    return finish, valid & (finish >= 0).all()
