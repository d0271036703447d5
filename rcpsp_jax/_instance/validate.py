"""Checks on the arrays that make up an instance."""

import graphlib
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rcpsp_jax._runtime.arrays import is_traced
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import INT32_MAX, MAX_TOTAL_DURATION


class ActivityError(InputError):
    """Carries the activity at fault, so that a reader can add its line."""

    def __init__(self, message: str, activity: int = 0, *, in_links: bool = False) -> None:
        super().__init__(message)
        self.activity, self.in_links = activity, in_links


def whole_numbers(values: ArrayLike, name: str) -> np.ndarray:
    """`values` as int64, if they are all whole and from 0 to the largest int32."""
    if is_traced(values):
        raise InputError(f"{name} is traced, so its values cannot be checked; make this call outside jit and vmap")
    try:
        array = np.asarray(values)
        exact = array.astype(np.float64) if array.dtype.kind in "biufO" else None
    except (ValueError, TypeError, OverflowError):
        exact = None
    if exact is None:
        raise InputError(f"{name} must be a rectangular array of whole numbers")
    for bad, cause in [
        (exact != np.floor(exact), "is not a whole number; fractional values are not supported"),
        (exact < 0, "is negative"),
        (exact > INT32_MAX, f"is more than the limit of {INT32_MAX:,}"),
    ]:
        if bad.any():
            index = tuple(np.argwhere(bad)[0].tolist())
            raise InputError(f"{name}{list(index)} = {array[index]} {cause}")
    return exact.astype(np.int64)


def shaped(array: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
    if array.size == 0 and 0 in shape:
        return array.reshape(shape)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {list(shape)}, not {list(array.shape)}")
    return array


def distinct_labels(labels: Sequence[object], count: int, name: str) -> tuple[str, ...]:
    texts = tuple(str(label).strip() for label in labels)
    if len(texts) != count:
        raise InputError(f"{name} must have {count} entries, not {len(texts)}")
    for text, times in Counter(texts).items():
        if times > 1 or not text:
            raise InputError(f"{name} holds {text!r} {times} times" if text else f"{name} has an empty entry")
    return texts


def check_amounts(
    durations: np.ndarray,
    demands: np.ndarray,
    capacities: np.ndarray,
    ids: Sequence[str],
    resources: Sequence[str],
) -> None:
    if (total := int(durations.sum())) > MAX_TOTAL_DURATION:
        raise InputError(
            f"the durations add up to {total:,}, more than the limit of {MAX_TOTAL_DURATION:,}; use a longer time unit"
        )
    excess = np.argwhere((demands > capacities) & (durations > 0)[:, None])
    if len(excess):
        activity, resource = excess[0]
        raise ActivityError(
            f"activity {ids[activity]} has a demand of {demands[activity, resource]} for resource "
            f"{resources[resource]}, above its capacity of {capacities[resource]}",
            activity,
        )


def topological_order(precedences: np.ndarray, ids: Sequence[str]) -> list[int]:
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(dict.fromkeys(range(len(ids)), ()))
    for before, after in precedences.tolist():
        sorter.add(after, before)
    try:
        return list(sorter.static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        names = [ids[activity] for activity in cycle]
        shown = names if len(names) <= 30 else [*names[:20], "...", *names[-5:]]
        raise ActivityError(f"the precedences form a cycle: {' -> '.join(shown)}", cycle[0], in_links=True) from None
