"""The CPU kernel as a back end: `jax.ffi` calls into the library built from `kernel/`."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from rcpsp_jax._backends.interface import (
    Choices,
    Lists,
    PerList,
    Shorter,
    Starts,
    arrays_of,
    sorted_and_repaired,
    timing_of,
)
from rcpsp_jax._backends.native.calls import call, flags, ints
from rcpsp_jax._backends.native.orderer import NativeOrderer
from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.twins import Distinct
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.modes import table_of
from rcpsp_jax._instance.network import mirrored


class NativeDecoder(NamedTuple):
    """A `Decoder` on one build of the kernel. It is a tuple, as every call hashes it."""

    instruction_set: str
    chunk: int = 64
    uses_all_cores: bool = True
    is_storable: bool = True

    def decode(
        self,
        instance: Instance,
        lists: Lists,
        durations: Array | None = None,
        *,
        backward: bool = False,
        parallel: bool = False,
    ) -> tuple[Starts, PerList]:
        instance = mirrored(instance) if backward else instance
        operands = *arrays_of(instance, durations), lists, *_timing(instance)
        shapes = ints(lists.shape, lists.shape[:1])
        return call(self.instruction_set, "decode", shapes, *operands, backward=bool(backward), parallel=parallel)

    def decode_in_modes(
        self, instance: Instance, lists: Lists, modes: Choices, *, backward: bool = False
    ) -> tuple[Starts, PerList]:
        shapes = ints(lists.shape, lists.shape[:1])
        return self._call_in_modes("decode_in_modes", shapes, instance, lists, modes, backward=backward)

    def decode_sorted(
        self, instance: Instance, lists: Lists, keys: Array, modes: Choices | None = None, *, backward: bool = False
    ) -> tuple[Lists, Starts, PerList]:
        shapes = ints(keys.shape, keys.shape, keys.shape[:1])
        if modes is not None:
            return self._call_in_modes(
                "decode_sorted_in_modes", shapes, instance, lists, keys, modes, backward=backward
            )
        instance = mirrored(instance) if backward else instance
        return self._call("decode_sorted", shapes, instance, lists, keys, backward=bool(backward))

    def sort_and_repair(self, instance: Instance, lists: Lists, keys: Array) -> Lists:
        return sorted_and_repaired(NativeOrderer(self.instruction_set), instance, lists, keys)

    def validate(self, instance: Instance, lists: Lists) -> Array:
        return self._call("validate", [flags(lists.shape[:1])], instance, lists)[0]

    def distinct(self, instance: Instance, one_list: Array, *, neighbourhood: PairMoves) -> Distinct:
        shape = 1, neighbourhood.count(len(one_list))
        shapes = [flags(shape), *ints(shape, shape, (1,))]
        results = self._call("distinct", shapes, instance, one_list[None], neighbourhood=neighbourhood.name)
        return Distinct(*(result[0] for result in results))

    def decode_moves(
        self, instance: Instance, one_list: Array, numbers: PerList, *, neighbourhood: PairMoves
    ) -> tuple[Starts, PerList]:
        shapes = ints((1, len(numbers), len(one_list)), (1, len(numbers)))
        start, makespan = self._call(
            "decode_moves", shapes, instance, one_list[None], numbers[None], neighbourhood=neighbourhood.name
        )
        return start[0], makespan[0]

    def sweep(
        self, instance: Instance, lists: Lists, part: Array, *, neighbourhood: PairMoves, parts: int
    ) -> tuple[Array, Array, PerList]:
        count, size = lists.shape
        # The kernel has its own threads, so the first part does it all; the rest get an invalid list.
        lists = lists if parts == 1 else jnp.where(part == 0, lists, -1)
        shape = count, neighbourhood.count(size)
        shapes = [flags(shape), *ints(shape, (count,))]
        return self._call("sweep", shapes, instance, lists, neighbourhood=neighbourhood.name)

    def shorter(self, instance: Instance, lists: Lists, wanted: PerList, *, neighbourhood: PairMoves) -> Shorter:
        shapes = ints((len(lists), len(Shorter._fields)))
        (table,) = self._call("shorter", shapes, instance, lists, wanted, neighbourhood=neighbourhood.name)
        return Shorter(*table.T)

    def _call(
        self,
        operation: str,
        results: list[jax.ShapeDtypeStruct],
        instance: Instance,
        *batched: Array,
        **attributes: Any,
    ) -> Any:
        return call(
            self.instruction_set, operation, results, *arrays_of(instance), *batched, *_timing(instance), **attributes
        )

    def _call_in_modes(
        self, operation: str, results: list[jax.ShapeDtypeStruct], instance: Instance, *batched: Array, backward: bool
    ) -> Any:
        instance = mirrored(instance) if backward else instance
        table = table_of(instance)
        rows = table.durations.reshape(1, -1), table.demands.reshape(1, table.durations.size, instance.num_resources)
        operands = *rows, *arrays_of(instance)[2:], *batched, *_timing(instance)
        count = np.int64(table.durations.shape[1])
        return call(self.instruction_set, operation, results, *operands, modes=count, backward=bool(backward))


def _timing(instance: Instance) -> tuple[Array, ...]:
    return timing_of(instance) if instance._parts.is_timed else ()
