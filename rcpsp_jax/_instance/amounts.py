"""Checks the durations, demands or capacities that are to replace an instance's."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from rcpsp_jax._instance import validate
from rcpsp_jax._instance.screening import screened
from rcpsp_jax._runtime import fork
from rcpsp_jax._runtime.arrays import as_array, as_int32, is_traced, module_for
from rcpsp_jax._runtime.errors import InputError

if TYPE_CHECKING:
    from rcpsp_jax._instance.instance import Instance


def replacements(instance: "Instance", given: Mapping[str, ArrayLike | None]) -> dict[str, Any]:
    """The arrays for `Instance.replace`, by name: int32, on the device, and with the padding at 0."""
    arrays = {name: _checked(instance, name, values) for name, values in given.items() if values is not None}
    if instance._parts.modes is not None and arrays.keys() - {"capacities"}:
        raise InputError("with several modes, only the capacities can be replaced; build the instance with from_arrays")
    xp = module_for((instance, arrays))
    activities, resources = xp.asarray(instance.activity_mask), xp.asarray(instance.resource_mask)
    real = {
        "durations": activities,
        "demands": activities[..., None] & resources[..., None, :],
        "capacities": resources,
    }
    arrays = {name: xp.where(real[name], values, np.int32(0)) for name, values in arrays.items()}
    if xp is not np:
        return arrays
    changed = dataclasses.replace(jax.tree.map(np.asarray, instance), **arrays)
    tables = [_screened_member(changed, member, instance)._parts.modes for member in np.ndindex(activities.shape[:-1])]
    if (table := changed._parts.modes) is not None:  # the affordable choice may no longer fit
        choices: Any = np.reshape([found.affordable for found in tables if found], activities.shape)
        arrays["_parts"] = changed._parts._replace(modes=table._replace(affordable=choices))
    return fork.on_device(arrays)


def _screened_member(changed: "Instance", member: tuple[int, ...], labelled: "Instance") -> "Instance":
    try:
        return screened(
            dataclasses.replace(jax.tree.map(lambda array: array[member], changed), _labels=labelled._labels)
        )
    except InputError as error:
        raise InputError(f"member {list(member)} of the stack: {error}" if member else str(error)) from None


def _checked(instance: "Instance", name: str, values: ArrayLike) -> Any:
    array: Any = as_int32(as_array(values, name), name) if is_traced(values) else validate.whole_numbers(values, name)
    return validate.shaped(array, getattr(instance, name).shape, name).astype(np.int32)
