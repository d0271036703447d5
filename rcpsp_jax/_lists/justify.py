"""Forward-backward improvement (FBI)."""

import jax.numpy as jnp

from rcpsp_jax._backends.interface import Decoder, Lists, PerList
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.arrays import map_where
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array, Int32

IDLE = -1
_PASSES = 3


def justify(decoder: Decoder, instance: Instance, lists: Lists) -> tuple[Lists, PerList]:
    # A stable sort of the reversed list gives each tie to the activity that stood later.
    start, _ = decoder.decode(instance, lists)
    lists, start, _ = decoder.decode_sorted(instance, lists[:, ::-1], -start - instance.durations, backward=True)
    lists, _, makespan = decoder.decode_sorted(instance, lists[:, ::-1], start)
    return lists, makespan


def justify_step(
    decoder: Decoder, instance: Instance, rows: tuple[Lists, PerList]
) -> tuple[Lists, Int32[Array, "count 3"]]:
    """Replaces each list by its FBI result if that beats the makespan given, which is IDLE to skip the list.

    Also returns the result's (makespan, covered, decoded).
    """
    lists, to_beat = rows
    active = to_beat != IDLE
    untouched = lists, jnp.full(len(lists), INVALID, jnp.int32)
    chunk = max(decoder.chunk, len(lists) // 8)
    results, makespan = map_where(lambda some: justify(decoder, instance, lists[some]), active, untouched, chunk)
    lists = jnp.where((makespan < to_beat)[:, None], results, lists)
    return lists, jnp.stack([makespan, jnp.zeros_like(makespan), _PASSES * active.astype(jnp.int32)], axis=1)
