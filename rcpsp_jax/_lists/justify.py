"""Forward-backward improvement (FBI)."""

import jax.numpy as jnp
from numpy.typing import ArrayLike

from rcpsp_jax._backends.interface import Decoder, Lists, PerList, Starts
from rcpsp_jax._backends.select import decoder_for
from rcpsp_jax._backends.spread import spread_lists
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._lists.arguments import as_lists
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array, Int32

PASSES = 3


def justify(instance: Instance, lists: ArrayLike, backend: str = "auto") -> Int32[Array, "*batch n"]:
    """The lists after one forward-backward improvement, which never lengthens a schedule.

    Each list is decoded, sorted by finish, latest first, decoded backward, and sorted by start. In both sorts a tie
    goes to the activity that stood later. Works under `jit` and `vmap`.

    Args:
        instance: The instance.
        lists: [..., n] lists. One that is not valid is returned as it is.
        backend: As for `decode`.
    """
    return spread_lists(_justify, decoder_for(instance, backend), instance, as_lists(instance, lists))


def justified(decoder: Decoder, instance: Instance, lists: Lists) -> tuple[Lists, Starts, PerList]:
    """The lists after one FBI, and their schedules."""
    # A stable sort of the reversed list gives each tie to the activity that stood later.
    start, _ = decoder.decode(instance, lists)
    latest_first = -(start + instance.durations[None])
    lists, start, _ = decoder.decode_sorted(instance, lists[:, ::-1], latest_first, backward=True)
    return decoder.decode_sorted(instance, lists[:, ::-1], start)


def _justify(decoder: Decoder, instance: Instance, lists: Array) -> Array:
    rows = lists.reshape(-1, instance.num_activities)
    if len(rows) == 0:
        return lists
    results, _, makespan = justified(decoder, instance, rows)
    return jnp.where(makespan[:, None] == INVALID, rows, results).reshape(lists.shape)
