"""Whole neighbourhoods in one call."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rcpsp_jax._backends.interface import Decoder, Lists
from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.programs import compiled
from rcpsp_jax._backends.select import decoder_for
from rcpsp_jax._backends.spread import spread, worker_count
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._lists.arguments import as_lists
from rcpsp_jax._lists.neighbourhoods.exchange import EXCHANGE
from rcpsp_jax._lists.neighbourhoods.relocate import RELOCATE
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import INVALID, MAX_SWEPT_ACTIVITIES, check_count
from rcpsp_jax._runtime.shapes import Array, Bool, Int32
from rcpsp_jax._runtime.tracing import is_tracing


class Sweep(NamedTuple):
    """Every move of one list, in scan order. An invalid move has the largest int32 as its makespan."""

    moves: Int32[Array, "M 2"]  # positions (i, j)
    valid: Bool[Array, " M"]
    makespan: Int32[Array, " M"]
    decoded: Int32[Array, ""]  # neighbours really decoded; the other valid ones provably equal one of them


def check_sweepable(size: int) -> None:
    check_count(size, MAX_SWEPT_ACTIVITIES, "activities in a neighbourhood search")


def by_name(neighbourhood: str) -> PairMoves:
    if neighbourhood not in ("exchange", "relocate"):
        raise InputError(f"neighbourhood must be exchange or relocate, not {neighbourhood!r}")
    return EXCHANGE if neighbourhood == "exchange" else RELOCATE


def _require_one_list(shape: tuple[int, ...]) -> None:
    if len(shape) != 1:
        raise InputError(f"expected one list, not shape {list(shape)}; use jax.vmap for several")


def sweep(instance: Instance, one_list: Any, neighbourhood: str, backend: str = "auto") -> Sweep:
    """Evaluates every move of a list. Works under `jit` and `vmap`.

    Args:
        instance: The instance.
        one_list: [n] a valid list. If it is not, no move is valid.
        neighbourhood: "exchange" swaps the activities at i < j; "relocate" puts the activity at i
            directly after the one that was at j.
        backend: As for `decode`.
    """
    one_list, tracing = as_lists(instance, one_list), is_tracing()
    sweeper = _sweeper if tracing else _kept_sweeper
    moves, evaluate = sweeper(decoder_for(instance, backend, tracing), one_list.shape, neighbourhood)
    return Sweep(moves, *evaluate(instance, one_list))


def apply_move(instance: Instance, one_list: Any, move: Any, neighbourhood: str) -> Int32[Array, " n"]:
    """The neighbour of a list under one move (i, j) of a sweep."""
    i, j = jnp.asarray(move)[:, None]
    one_list = as_lists(instance, one_list)
    _require_one_list(one_list.shape)
    return by_name(neighbourhood).applied(one_list[None], i, j)[0]


def _sweeper(decoder: Decoder, shape: tuple[int, ...], neighbourhood: str) -> tuple[Array, Callable[..., Any]]:
    """All that `sweep` can settle before it sees the values: the moves, and how to evaluate them."""
    _require_one_list(shape)
    (size,), kind = shape, by_name(neighbourhood)
    check_sweepable(size)
    moves, parts = kind.table(size), worker_count(decoder)
    if parts == 1:
        return moves, compiled(_sweep_whole, decoder, neighbourhood=kind)
    numbers = np.arange(parts, dtype=np.int32)
    return moves, lambda *subject: _merge(
        *spread(_sweep_part, decoder, subject, numbers, neighbourhood=kind, parts=parts)
    )


_kept_sweeper = functools.lru_cache(maxsize=4)(_sweeper)  # few, as each holds its moves


def _sweep_part(
    decoder: Decoder, subject: tuple[Instance, Array], part: Array, *, neighbourhood: PairMoves, parts: int
) -> tuple[Array, Array, Array]:
    instance, one_list = subject
    return decoder.sweep(instance, one_list[None], part[0], neighbourhood=neighbourhood, parts=parts)


@jax.jit
def _merge(valid: Array, makespans: Array, decoded: Array) -> tuple[Array, Array, Array]:
    return valid.any(0), makespans.min(0), decoded.sum(dtype=jnp.int32)


def _sweep_whole(
    decoder: Decoder, instance: Instance, one_list: Array, *, neighbourhood: PairMoves
) -> tuple[Array, ...]:
    results = _sweep_part(decoder, (instance, one_list), jnp.zeros(1, jnp.int32), neighbourhood=neighbourhood, parts=1)
    return tuple(result[0] for result in results)


def neighbour_step(
    decoder: Decoder, instance: Instance, rows: tuple[Lists, Array], *, neighbourhood: PairMoves
) -> tuple[Lists, Int32[Array, "count 3"]]:
    """Replaces each list by the shorter neighbour wanted, if it has one. Also returns (makespan, covered, decoded)."""
    lists, wanted = rows
    found = decoder.shorter(instance, lists, wanted, neighbourhood=neighbourhood)
    i, j = neighbourhood.positions(jnp.where(found.move == INVALID, 0, found.move), lists.shape[1])
    lists = jnp.where(found.move[:, None] == INVALID, lists, neighbourhood.applied(lists, i, j))
    return lists, jnp.stack([found.makespan, found.covered, found.decoded], axis=1)
