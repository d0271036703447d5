"""Links: precedences with a type and a lag."""

from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int32

from rcpsp_jax._instance.parts import Links
from rcpsp_jax._runtime.limits import INT32_MAX, MAX_TOTAL_DURATION

if TYPE_CHECKING:
    from rcpsp_jax._instance.instance import Instance

TYPES = ("FS", "SS", "FF", "SF")  # by kind
FROM_START, TO_FINISH = 1, 2  # a kind's bits: which end of the earlier activity counts, and which of the later
EARLIER, LATER, KIND, LAG = range(4)  # the columns of a table
UNUSED = (INT32_MAX, INT32_MAX, 0, 0)  # the row with which `stack` pads a table


def tables(rows: np.ndarray) -> Links:
    """The tables for rows (earlier, later, kind, lag). Of links that differ in their lag alone, the longest counts."""
    rows = np.unique(rows, axis=0)
    is_longest = np.ones(len(rows), bool)
    is_longest[:-1] = (rows[:-1, :LAG] != rows[1:, :LAG]).any(1)
    earlier, later, kind, lag = rows[is_longest].astype(np.int32).T
    # In mirrored time a start is a finish, so SS and FF change places.
    mirrored_kind = np.array([TYPES.index(name) for name in ("FS", "FF", "SS", "SF")], np.int32)[kind]
    both: list[Any] = [
        np.column_stack([earlier, later, kind, lag]),
        np.column_stack([later, earlier, mirrored_kind, lag]),
    ]
    return Links(*(table[np.argsort(table[:, LATER], kind="stable")] for table in both))


def rows_on_host(instance: "Instance", *, backward: bool = False) -> np.ndarray:
    """[m, 4] the links of any single instance, as int64 and without padding."""
    if (links := instance._parts.links) is None:
        pairs = instance.precedences[:, ::-1] if backward else instance.precedences
        return np.pad(pairs.astype(np.int64), [(0, 0), (0, 2)])
    table = np.asarray(links.backward if backward else links.forward, np.int64)
    return table[table[:, LATER] != UNUSED[LATER]]


def gaps(table: Int32[Array, "m 4"], durations: Int32[Array, " n"]) -> Int32[Array, " m"]:
    """Each link as finish-to-start: the least time from the earlier activity's finish to the later one's start."""
    earlier, later, kind, lag = table.T
    overlap = jnp.where(kind & FROM_START, durations.at[earlier].get(mode="clip"), 0)
    overlap += jnp.where(kind & TO_FINISH, durations.at[later].get(mode="clip"), 0)
    return jnp.maximum(lag, overlap - MAX_TOTAL_DURATION) - overlap  # a lower gap would bind no more, and might wrap


def ready_times(instance: "Instance", start: Int32[Array, " n"]) -> Int32[Array, " n"]:
    """The earliest starts that the releases and the links allow, given the starts that are not -1."""
    parts, durations = instance._parts, instance.durations
    ready = jnp.zeros_like(start) if parts.releases is None else jnp.asarray(parts.releases)
    assert parts.links is not None
    table = parts.links.forward
    finish = jnp.where(start < 0, -1, start + durations).at[table[:, EARLIER]].get(mode="clip")
    return ready.at[table[:, LATER]].max(jnp.where(finish < 0, 0, finish + gaps(table, durations)), mode="drop")
