"""Populations, and which of their schedules survive."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rcpsp_jax._backends.interface import Choices, Lists, PerList, Starts
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.modes import durations_in
from rcpsp_jax._lists.objectives import Objective, costs, lateness
from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.shapes import Array
from rcpsp_jax._search.genetic.randomness import part

_SKETCH = 16  # activities by which schedules are compared
_SKETCH_UNITS = 1024  # about so many to a makespan; twice that, summed over a sketch, fits int16


class Population(NamedTuple):
    """Schedules, best first. An empty place has an INVALID makespan. What the instance does not call for is None."""

    start: Starts
    makespan: PerList
    cost: Array
    late: PerList | None  # by how much it misses its deadlines, which counts before the cost
    modes: Choices | None  # always within the budgets
    lists: Lists | None  # with lags, sorting by start does not give them back


def rated(
    instance: Instance, objective: Objective, lists: Lists, start: Starts, makespan: PerList, modes: Choices | None
) -> Population:
    late = None
    if instance._parts.deadlines is not None:
        late = jnp.where(
            makespan == INVALID, INVALID, lateness(instance.deadlines, start + durations_in(instance, modes))
        )
    cost = costs(objective, instance, start, makespan, modes)
    return Population(start, makespan, cost, late, modes, None if instance._parts.links is None else lists)


def survivors(candidates: Population, count: int, spacing: Array) -> Population:
    """The best schedules, passing over any that lies within `spacing` of a better one."""
    total, size = candidates.start.shape
    makespan, cost, late = candidates.makespan, candidates.cost, candidates.late
    unit = makespan.min() // _SKETCH_UNITS + 1
    columns = np.unique(np.arange(_SKETCH) * size // _SKETCH)
    sketch = jnp.minimum(candidates.start[:, columns].T // unit, 2 * _SKETCH_UNITS - 1).astype(np.int16)
    distance = sum(jnp.abs(row[:, None] - row[None]) for row in sketch)
    close = distance <= part(makespan.min() // unit * len(columns), spacing).astype(np.int16)
    beats = (cost[:, None] < cost[None]) | ((cost[:, None] == cost[None]) & (iota(total, 1) < iota(total)[None]))
    if late is not None:
        beats = jnp.where(late[:, None] == late[None], beats, late[:, None] < late[None])
    rank = beats.sum(0, dtype=np.int32)
    rank += total * ((close & beats).any(0) + 2 * (makespan == INVALID)).astype(np.int32)
    chosen = lax.top_k(-rank.astype(np.float32), count)[1]
    return jax.tree.map(lambda array: array[chosen], candidates)
