"""Checks the durations, demands or capacities that are to replace an instance's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from rcpsp_jax._instance import validate
from rcpsp_jax._runtime import fork
from rcpsp_jax._runtime.arrays import as_array, as_int32, is_traced
from rcpsp_jax._runtime.errors import InputError

if TYPE_CHECKING:
    from rcpsp_jax._instance.instance import Instance


def replacements(instance: "Instance", given: Mapping[str, ArrayLike | None]) -> dict[str, Any]:
    """The arrays for `Instance.replace`, by name: int32, on the device, and with the padding at 0."""
    arrays = {name: _checked(instance, name, values) for name, values in given.items() if values is not None}
    traced = is_traced((instance, arrays))
    xp: Any = jnp if traced else np
    activities, resources = xp.asarray(instance.activity_mask), xp.asarray(instance.resource_mask)
    real = {
        "durations": activities,
        "demands": activities[..., None] & resources[..., None, :],
        "capacities": resources,
    }
    arrays = {name: xp.where(real[name], values, np.int32(0)) for name, values in arrays.items()}
    if traced:
        return arrays
    together = [np.asarray(arrays.get(name, getattr(instance, name)), np.int64) for name in real]
    for member in np.ndindex(activities.shape[:-1]):
        try:
            durations, demands, capacities = (array[member] for array in together)
            validate.check_amounts(durations, demands, capacities, instance.ids, instance.resource_names)
        except InputError as error:
            raise InputError(f"member {list(member)} of the stack: {error}" if member else str(error)) from None
    return fork.on_device(arrays)


def _checked(instance: "Instance", name: str, values: ArrayLike) -> Any:
    array: Any = as_int32(as_array(values, name), name) if is_traced(values) else validate.whole_numbers(values, name)
    return validate.shaped(array, getattr(instance, name).shape, name).astype(np.int32)
