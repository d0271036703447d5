"""The public `decode`."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from numpy.typing import ArrayLike

from rcpsp_jax._backends.interface import Decoder
from rcpsp_jax._backends.select import ParallelScheme, decoder_for
from rcpsp_jax._backends.spread import spread_lists
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.schedule import Schedule
from rcpsp_jax._lists.arguments import as_lists, per_activity
from rcpsp_jax._runtime.arrays import as_int32, map_chunks
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array

_SCENARIO_CHUNK = 1024


def decode(
    instance: Instance,
    lists: ArrayLike,
    backend: str = "auto",
    *,
    backward: bool = False,
    scheme: str = "serial",
    durations: ArrayLike | None = None,
) -> Schedule:
    """Turns activity lists into schedules. Works under `jit` and `vmap`.

    Args:
        instance: The instance.
        lists: [..., n] integers. A list that is not a valid permutation gets `valid=False`.
        backend: "native" (the CPU kernel), "scan" (pure JAX), or "auto": the kernel on a CPU.
        backward: Decode in mirrored time lists in which successors come first. Starts are real times.
        scheme: "serial", or "parallel" to advance through time and use the list as a priority order.
        durations: [..., n] integers to use instead of the instance's, broadcast against `lists`.
            A scenario with a negative duration, or a sum past the limit, gets `valid=False`.
    """
    lists = as_lists(instance, lists)
    if scheme not in ("serial", "parallel"):
        raise InputError(f"scheme must be serial or parallel, not {scheme!r}")
    decoder: Any = decoder_for(instance, backend)
    if scheme == "parallel":
        decoder = ParallelScheme()
    if durations is not None:
        durations = as_int32(per_activity(instance, durations, "durations"), "durations")
        try:
            lists, durations = jnp.broadcast_arrays(lists, durations)
        except ValueError:
            raise InputError(f"lists {lists.shape} and durations {durations.shape} do not broadcast") from None
    return decode_checked(decoder, instance, lists, durations, backward=backward)


def decode_checked(
    decoder: Decoder, instance: Instance, lists: Any, durations: Any = None, *, backward: bool = False
) -> Schedule:
    """`decode`, for arguments that have been checked."""
    return spread_lists(_decode, decoder, instance, (lists, durations), backward=backward)


def _decode(decoder: Decoder, instance: Instance, rows: tuple[Array, Any], *, backward: bool) -> Schedule:
    def scenario(row: tuple[Array, Array]) -> tuple[Array, Array]:
        return decoder.decode(dataclasses.replace(instance, durations=row[1]), row[0][None], backward=backward)

    shape = rows[0].shape
    lists, durations = jax.tree.map(lambda array: array.reshape(-1, shape[-1]), rows)
    if len(lists) == 0:
        start, makespan = lists, lists[:, 0]
    elif durations is None:
        start, makespan = decoder.decode(instance, lists, backward=backward)
    else:
        start, makespan = map_chunks(jax.vmap(scenario), (lists, durations), _SCENARIO_CHUNK)
    makespan = makespan.reshape(shape[:-1])
    return Schedule(start.reshape(shape), makespan, makespan != INVALID)
