"""The public `decode`."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from rcpsp_jax._backends.interface import Decoder
from rcpsp_jax._backends.select import decoder_for
from rcpsp_jax._backends.spread import spread_lists
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.schedule import Schedule
from rcpsp_jax._lists.arguments import as_lists, per_activity
from rcpsp_jax._runtime.arrays import as_int32
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array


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
        backend: "native" (the CPU kernel), "warp" (the fused kernel for CUDA), "scan" (pure JAX), or "auto": the
            best of them for the device.
        backward: Decode in mirrored time lists in which successors come first. Starts are real times.
        scheme: "serial", or "parallel" to advance through time and use the list as a priority order.
        durations: [..., n] integers to use instead of the instance's, broadcast against `lists`.
            A scenario with a negative duration, or a sum past the limit, gets `valid=False`.
    """
    lists = as_lists(instance, lists)
    if scheme not in ("serial", "parallel"):
        raise InputError(f"scheme must be serial or parallel, not {scheme!r}")
    decoder = decoder_for(instance, backend)
    rows = (lists, None) if durations is None else _with_scenarios(instance, lists, durations)
    return spread_lists(_decode, decoder, instance, rows, backward=backward, parallel=scheme == "parallel")


def decode_checked(decoder: Decoder, instance: Instance, lists: Any) -> Schedule:
    """A plain `decode` of lists that have been through `as_lists`."""
    return spread_lists(_decode, decoder, instance, (lists, None), backward=False, parallel=False)


def _with_scenarios(instance: Instance, lists: Any, given: ArrayLike) -> tuple[Any, Any]:
    """The lists and their durations, in one shape."""
    durations = as_int32(per_activity(instance, given, "durations"), "durations")
    try:
        shape = np.broadcast_shapes(lists.shape, durations.shape)
    except ValueError:
        raise InputError(f"lists {lists.shape} and durations {durations.shape} do not broadcast") from None
    return (lists, durations) if lists.shape == durations.shape else _broadcast(lists, durations, shape)


@functools.partial(jax.jit, static_argnames="shape")
def _broadcast(lists: Array, durations: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    return jnp.broadcast_to(lists, shape), jnp.broadcast_to(durations, shape)


def _decode(decoder: Decoder, instance: Instance, rows: tuple[Array, Array | None], **options: bool) -> Schedule:
    shape = rows[0].shape
    lists, durations = jax.tree.map(lambda array: array.reshape(-1, shape[-1]), rows)
    start, makespan = decoder.decode(instance, lists, durations, **options) if len(lists) else (lists, lists[:, 0])
    makespan = makespan.reshape(shape[:-1])
    return Schedule(start.reshape(shape), makespan, makespan != INVALID)
