"""Many instances as one pytree, for `jax.vmap`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rcpsp_jax._instance.instance import LEAVES, Instance, require_single
from rcpsp_jax._runtime import bits, fork
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import MAX_ACTIVITIES, MAX_RESOURCES, whole_number


def stack(
    instances: Iterable[Instance], *, num_activities: int | None = None, num_resources: int | None = None
) -> Instance:
    """Pads instances to one size and stacks them along a new first axis, for `jax.vmap`.

    The added activities have no duration, demand or precedence, and the added resources are never
    used. A list for a padded instance holds all its activities; where the added ones stand changes nothing.
    The result has a length, and `result[i]` is the i-th instance with its padding.

    Args:
        instances: One or more instances.
        num_activities: The padded size; by default the largest. Fix it to share one compilation.
        num_resources: The padded resource count, likewise.
    """
    if isinstance(instances, Instance) and len(instances._shape) == 1:
        raise InputError("stack takes a list of instances, not one instance")
    instances = list(instances)
    if not instances:
        raise InputError("stack needs at least one instance")
    for instance in instances:
        require_single(instance)
    size = max(instance.num_activities for instance in instances)
    resources = max(instance.num_resources for instance in instances)
    if num_activities is not None:
        size = whole_number(num_activities, "num_activities", size, MAX_ACTIVITIES)
    if num_resources is not None:
        resources = whole_number(num_resources, "num_resources", resources, MAX_RESOURCES)
    matrix = (size, bits.word_count(size))
    shapes = [(size,), (size, resources), (resources,), (size,), (resources,), matrix, matrix]

    def padded(leaf: str, shape: tuple[int, ...]) -> np.ndarray:
        out = np.zeros((len(instances), *shape), getattr(instances[0], leaf).dtype)
        for row, instance in zip(out, instances, strict=True):
            array = np.asarray(getattr(instance, leaf))
            row[tuple(map(slice, array.shape))] = array
        return fork.on_device(out)

    leaves: dict[str, Any] = {leaf: padded(leaf, shape) for leaf, shape in zip(LEAVES, shapes, strict=True)}
    return Instance(**leaves)
