"""Spreads a batch over the local devices or, for the scan on one CPU device, over the cores."""

import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from rcpsp_jax._backends.interface import Backend
from rcpsp_jax._backends.programs import compiled
from rcpsp_jax._runtime.arrays import ceil_div, padded_rows
from rcpsp_jax._runtime.devices import is_placed
from rcpsp_jax._runtime.machine import thread_count


def worker_count(backend: Backend, arguments: Any) -> int:
    """Into how many parts `spread` may cut a batch: one if the caller has placed it."""
    if is_placed(arguments):
        return 1
    if jax.local_device_count() > 1:
        return jax.local_device_count()
    return 1 if backend.uses_all_cores or jax.default_backend() != "cpu" else thread_count()


def spread(
    function: Callable[..., Any],
    backend: Backend,
    shared: Any,
    rows: Any,
    least: int = 1,
    batch_axes: int = 1,
    **options: Any,
) -> Any:
    """`function(backend, shared, rows, **options)`, a map over the first `batch_axes` axes of `rows`.

    No worker gets fewer than `least` rows.
    """
    call, count = compiled(function, backend, **options), len(jax.tree.leaves(rows)[0])
    workers = 1 if count < 2 * least else min(worker_count(backend, (shared, rows)), count // least)
    if workers == 1:
        return call(shared, rows, batch_axes=batch_axes)
    if jax.local_device_count() > 1:
        everywhere = jax.NamedSharding(Mesh(np.array(jax.local_devices()), ("rows",)), PartitionSpec())
        return call(*jax.device_put((shared, rows), everywhere), batch_axes=batch_axes)
    # XLA runs calls from different threads side by side.
    parts = _threads().map(lambda part: jax.block_until_ready(call(shared, part)), _split(rows, workers))
    return _join(list(parts), count)


def spread_lists(function: Callable[..., Any], backend: Backend, shared: Any, lists: Any, **options: Any) -> Any:
    """`spread` for an array [..., n] with any number of batch axes, or a tuple that begins with one."""
    shape = (lists[0] if isinstance(lists, tuple) else lists).shape
    if len(shape) == 1:
        return compiled(function, backend, **options)(shared, lists)
    least = ceil_div(backend.chunk, max(math.prod(shape[1:-1]), 1))
    return spread(function, backend, shared, lists, least, len(shape) - 1, **options)


@functools.partial(jax.jit, static_argnums=1)
def _split(rows: Any, parts: int) -> list[Any]:
    leaves, structure = jax.tree.flatten(padded_rows(rows, parts))
    pieces = zip(*(jnp.split(leaf, parts) for leaf in leaves), strict=True)
    return [jax.tree.unflatten(structure, piece) for piece in pieces]


@functools.partial(jax.jit, static_argnums=1)
def _join(parts: list[Any], count: int) -> Any:
    return jax.tree.map(lambda *pieces: jnp.concatenate(pieces)[:count], *parts)


@functools.cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count(), "rcpsp-jax")
