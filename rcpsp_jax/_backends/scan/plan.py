"""The scan's static sizes. A plan is only a guess: lists that outgrow it are redone exactly."""

import weakref
from typing import NamedTuple

import jax
import numpy as np

from rcpsp_jax._instance.instance import Instance, is_traced


class Plan(NamedTuple):
    horizon: int  # periods in the packed profile, a multiple of 32; 0 to use breakpoints alone
    words: int  # uint32 words that hold one period's free capacities
    longest: int  # bounds the durations: 16 or 32
    degree: int  # bounds each activity's predecessors and successors; 0 to read them as bits
    chunk: int  # lists decoded together


_plans: "weakref.WeakKeyDictionary[Instance, Plan]" = weakref.WeakKeyDictionary()


def plan_for(instance: Instance) -> Plan:
    size, resources = instance.num_activities, instance.num_resources
    if is_traced(instance):  # only shapes are known, so assume PSPLIB's proportions
        return _plan(instance, 3 * size + 16, -(-resources // 4), 32, 0)
    if instance not in _plans:
        durations = np.asarray(instance.durations)
        field_bits = int(np.max(np.asarray(instance.capacities), initial=0)).bit_length() + 1
        degree = max(np.bincount(side, minlength=1).max() for side in instance.precedences.T)
        _plans[instance] = _plan(
            instance,
            min(_likely_makespan(instance), int(durations.sum(dtype=np.int64))),
            -(-resources // (32 // field_bits)),
            int(durations.max()),
            3 if degree <= 3 else 8 if degree <= 8 else 0,
        )
    return _plans[instance]


def _likely_makespan(instance: Instance) -> int:
    """What few random lists exceed: precedences and resources each cost time, and partly the same time."""
    path, work = instance.critical_path, instance._work_bound
    return int(max(1.25 * path, 0.5 * path + 1.42 * work))


def _plan(instance: Instance, makespan: int, words: int, longest: int, degree: int) -> Plan:
    size = instance.num_activities
    # Two horizons per doubling keep the compilations few.
    step = max(32, 1 << max(makespan - 1, 1).bit_length() >> 2)
    horizon, words = max(32, -(-makespan // step) * step), max(words, 1)
    breakpoint_cells = size * (instance.num_resources + 2)
    if longest > 32 or horizon * words > max(8 * breakpoint_cells, 256):
        horizon = 0
    cells = max(horizon * words, breakpoint_cells // 2)
    # A CPU wants a chunk's profiles in its cache; a GPU wants many lists, in bounded memory.
    chunk = np.clip(2**20 // cells, 8, 128) if jax.default_backend() == "cpu" else max(2**24 // cells, 8)
    return Plan(horizon, words, 16 if longest <= 16 else 32, degree, 1 << int(chunk).bit_length() - 1)
