"""The problem instance: an immutable pytree whose shapes depend on its size alone."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from numpy.typing import ArrayLike

from rcpsp_jax._instance import amounts, bounds, validate
from rcpsp_jax._runtime import bits, fork
from rcpsp_jax._runtime.arrays import Tree, is_traced
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import MAX_ACTIVITIES, MAX_RESOURCES, check_count
from rcpsp_jax._runtime.meshes import jit_anywhere
from rcpsp_jax._runtime.shapes import Array, Bool, Int32, UInt32


class Labels(NamedTuple):
    """The names under which people know an instance and its parts. They are not in the pytree."""

    name: str = ""
    ids: tuple[str, ...] = ()
    resources: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()  # a task table's names, if it has them beside its ids
    dummies: tuple[str, ...] = ()  # ids of the source and sink that the file had


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """An RCPSP instance with n activities, numbered from 0, and K resources.

    Make one with `read`, `generate`, `random_instance`, `from_psplib` or `from_arrays`, not with the constructor.
    Only arrays are part of the pytree, so instances of one size share a compilation; an instance
    that comes out of a JAX transformation has default labels. A `stack` is an Instance too, with a
    first axis on every array; it has a length, and can be indexed.

    Attributes:
        durations: Periods that each activity takes; 0 for padding.
        demands: Units of each resource that an activity holds while it runs; 0 for padding.
        capacities: Units of each resource in every period; 0 for padding.
        activity_mask: False for the activities that `stack` added.
        resource_mask: False for the resources that `stack` added.
    """

    durations: Int32[Array, " n"]
    demands: Int32[Array, "n K"]
    capacities: Int32[Array, " K"]
    activity_mask: Bool[Array, " n"]
    resource_mask: Bool[Array, " K"]
    _predecessor_bits: UInt32[Array, "n words"]
    _successor_bits: UInt32[Array, "n words"]
    _labels: Labels = Labels()  # noqa: RUF009

    @classmethod
    def from_arrays(
        cls,
        durations: ArrayLike,
        demands: ArrayLike,
        capacities: ArrayLike,
        precedences: ArrayLike,
        *,
        name: str = "",
        ids: Sequence[object] | None = None,
        resource_names: Sequence[object] | None = None,
    ) -> Self:
        """Checks the arrays and builds an instance; raises `InputError` if they are not usable.

        Args:
            durations: [n] whole numbers.
            demands: [n, K] whole numbers.
            capacities: [K] whole numbers.
            precedences: [m, 2] pairs (a, b): a finishes before b starts.
            name: A name for reports.
            ids: [n] labels under which people see the activities; by default their numbers.
            resource_names: [K] labels; by default R1, R2 and so on.
        """
        if is_traced((durations, demands, capacities, precedences)):
            raise InputError(
                "from_arrays checks values, which traced arrays do not have; build the instance outside jit and "
                "vmap, and vary its amounts with instance.replace"
            )
        durations = validate.whole_numbers(durations, "durations")
        capacities = validate.whole_numbers(capacities, "capacities")
        size, resources = durations.size, capacities.size
        if size == 0:
            raise InputError("an instance needs at least one activity")
        check_count(size, MAX_ACTIVITIES, "activities")
        check_count(resources, MAX_RESOURCES, "resources")
        durations = validate.shaped(durations, (size,), "durations")
        capacities = validate.shaped(capacities, (resources,), "capacities")
        demands = validate.shaped(validate.whole_numbers(demands, "demands"), (size, resources), "demands")
        pairs = validate.whole_numbers(precedences, "precedences")
        pairs = validate.shaped(pairs, (len(pairs) if pairs.ndim else 1, 2), "precedences")
        if (unknown := np.argwhere(pairs >= size)).size:
            raise InputError(
                f"precedences[{unknown[0, 0]}] names the unknown activity {pairs[tuple(unknown[0])]}; "
                f"activities are 0 to {size - 1}"
            )
        ids = range(size) if ids is None else ids
        resource_names = _default_resources(resources) if resource_names is None else resource_names
        labels = Labels(
            name,
            validate.distinct_labels(ids, size, "ids"),
            validate.distinct_labels(resource_names, resources, "resource_names"),
        )
        validate.check_amounts(durations, demands, capacities, labels.ids, labels.resources)
        validate.topological_order(pairs, labels.ids)
        leaves = [
            *(array.astype(np.int32) for array in (durations, demands, capacities)),
            np.ones(size, bool),
            np.ones(resources, bool),
            bits.pack_pairs(pairs[:, 1], pairs[:, 0], size),
            bits.pack_pairs(pairs[:, 0], pairs[:, 1], size),
        ]
        arrays: dict[str, Any] = dict(zip(LEAVES, fork.on_device(leaves), strict=True))
        return cls(**arrays, _labels=labels)

    def replace(
        self,
        *,
        durations: ArrayLike | None = None,
        demands: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
    ) -> Self:
        """The same project, or stack, with other amounts. Works under `jit` and `vmap`.

        Each argument has the shape of the array that it replaces, and padding stays 0. Known values are checked
        as in `from_arrays`. Traced ones cannot be: where they allow no schedule, every list is invalid.
        """
        given = {"durations": durations, "demands": demands, "capacities": capacities}
        return dataclasses.replace(self, **amounts.replacements(self, given))

    def __len__(self) -> int:
        """The number of instances in a stack."""
        if len(self._shape) == 1:
            raise TypeError("one instance has no length, and no members; see num_activities, or rj.stack")
        return self._shape[0]

    def __bool__(self) -> bool:
        return True

    @fork.guarded
    def __getitem__(self, index: int | slice | ArrayLike) -> Self:
        """A member of a stack, with its padding; or for a slice or an array of indices, a stack of members."""
        count = len(self)
        if isinstance(index, tuple):
            raise IndexError("a stack takes one index at a time")
        chosen = index if isinstance(index, jax.core.Tracer) else np.arange(count)[index]  # type: ignore[index]
        return _members(self, chosen)

    def __getstate__(self) -> dict[str, Any]:
        """NumPy arrays, which load without JAX's help, also in a forked worker."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: np.asarray(value) if _is_concrete(value) else value for name, value in fields.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        on_host = {name: state[name] for name in LEAVES if isinstance(state[name], np.ndarray)}
        vars(self).update({name: state[name] for name in (*LEAVES, "_labels")}, **fork.on_device(on_host))

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        """The durations' shape, kept because every call asks for it and an array is slow to answer."""
        return self.durations.shape

    @property
    def num_activities(self) -> int:
        return self._shape[-1]

    @property
    def num_resources(self) -> int:
        return self.capacities.shape[-1]

    @property
    def name(self) -> str:
        return self._labels.name

    @property
    def ids(self) -> tuple[str, ...]:
        """The label of each activity: its id in the file that it came from."""
        return self._labels.ids or tuple(map(str, range(self.num_activities)))

    @property
    def resource_names(self) -> tuple[str, ...]:
        return self._labels.resources or _default_resources(self.num_resources)

    @cached_property
    def precedences(self) -> np.ndarray:
        """[m, 2] sorted pairs (a, b). They are listed on the host, not under `jit`."""
        require_single(self)
        pairs = bits.unpack_pairs(np.asarray(self._successor_bits))
        pairs.flags.writeable = False
        return pairs

    @property
    def critical_path(self) -> Any:
        """The makespan if resources were unlimited: an int, or an array for a stack or a traced instance."""
        return int(self._tails.max()) if self._is_plain else bounds.critical_path(self)

    @property
    def lower_bound(self) -> Any:
        """The larger of the critical path and each resource's work divided by its capacity; likewise."""
        return max(self.critical_path, self._work_bound) if self._is_plain else bounds.lower_bound(self)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether this is one instance with known values."""
        return len(self._shape) == 1 and not is_traced(self)

    @cached_property
    def _order(self) -> np.ndarray:
        """A valid list."""
        return np.array(validate.topological_order(self.precedences, self.ids), np.int32)

    @cached_property
    def _late_first(self) -> np.ndarray:
        """The precedences (a, b), ordered for a pass from the end: those that start at b come before (a, b)."""
        return self.precedences[np.argsort(-np.argsort(self._order)[self.precedences[:, 0]])]

    @cached_property
    def _tails(self) -> np.ndarray:
        """The longest path from each activity's start to the end."""
        durations = np.asarray(self.durations).tolist()
        tails = list(durations)
        for before, after in self._late_first.tolist():
            tails[before] = max(tails[before], durations[before] + tails[after])
        return np.array(tails, np.int32)

    @cached_property
    def _work_bound(self) -> int:
        """The periods that the busiest resource needs for its work, at full capacity."""
        work = np.asarray(self.durations, np.int64) @ np.asarray(self.demands, np.int64)
        return int(np.max(-(-work // np.maximum(np.asarray(self.capacities), 1)), initial=0))

    def __repr__(self) -> str:
        if not hasattr(self.demands, "shape"):  # JAX also builds trees of axes and other placeholders
            return f"Instance{tuple(getattr(self, leaf) for leaf in LEAVES)}"
        name = f"{self.name!r}, " if self.name else ""
        batch = f", stacked {list(self.demands.shape[:-2])}" if self.demands.ndim > 2 else ""
        return f"Instance({name}{self.num_activities} activities, {self.num_resources} resources{batch})"


LEAVES = tuple(field.name for field in dataclasses.fields(Instance) if field.name != "_labels")
jax.tree_util.register_dataclass(Instance, LEAVES, [], drop_fields=["_labels"])


@jit_anywhere
def _members(stacked: Tree, chosen: Array) -> Tree:
    return jax.tree.map(lambda array: array[chosen], stacked)


def _is_concrete(value: object) -> bool:
    return isinstance(value, jax.Array) and not isinstance(value, jax.core.Tracer)


def _default_resources(count: int) -> tuple[str, ...]:
    return tuple(f"R{number}" for number in range(1, count + 1))


def require_single(instance: Instance) -> None:
    """Refuses anything but one instance. Under `vmap`, a stack counts as one."""
    if not isinstance(instance, Instance):
        raise TypeError(f"expected an Instance, not {type(instance).__name__}; read a file with rj.read")
    if len(instance._shape) != 1:
        raise InputError("this is a stack of instances; call the function under jax.vmap")
