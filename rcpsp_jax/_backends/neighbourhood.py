"""Moves in scan order, and what they do to a list."""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.shapes import Array, Int32


def move_count(size: int, exchange: bool) -> int:
    return size * (size - 1) // (2 if exchange else 1)


def move_positions(move: Array, size: int, exchange: bool) -> tuple[Array, Array]:
    """The positions (i, j) of the moves with these numbers."""
    if exchange:
        row_starts = jnp.asarray(np.cumsum(np.arange(size, 0, -1)) - size, jnp.int32)
        i = jnp.searchsorted(row_starts, move, side="right").astype(jnp.int32) - 1
        return i, move - row_starts[i] + i + 1
    i, rest = jnp.divmod(move, max(size - 1, 1))
    return i, rest + (rest >= i)


@functools.partial(jax.jit, static_argnums=(0, 1))
def all_moves(size: int, exchange: bool) -> Int32[Array, "moves 2"]:
    return jnp.stack(move_positions(iota(move_count(size, exchange)), size, exchange), axis=1)


def apply_moves(lists: Int32[Array, "count n"], i: Array, j: Array, exchange: bool) -> Int32[Array, "count n"]:
    i, j, at = i[:, None], j[:, None], iota(lists.shape[1])
    if exchange:
        source = jnp.where(at == i, j, jnp.where(at == j, i, at))
    else:
        target = jnp.where(j < i, j + 1, j)
        source = jnp.where(at == target, i, at + ((i <= at) & (at < target)) - ((target < at) & (at <= i)))
    return jnp.take_along_axis(lists, source, axis=1, mode="clip")
