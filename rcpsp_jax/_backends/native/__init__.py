"""The CPU kernel as a back end: `jax.ffi` calls into the library built from `kernel/`."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from rcpsp_jax._backends.interface import Lists, PerList, Shorter, Starts
from rcpsp_jax._backends.native import library
from rcpsp_jax._backends.neighbourhood import move_count
from rcpsp_jax._instance.instance import Instance, mirrored
from rcpsp_jax._runtime.shapes import Array


def _ints(*shapes: tuple[int, ...]) -> list[jax.ShapeDtypeStruct]:
    return [jax.ShapeDtypeStruct(shape, jnp.int32) for shape in shapes]


class NativeDecoder(NamedTuple):  # a tuple, as every call hashes it
    instruction_set: str
    chunk: int = 64
    uses_all_cores: bool = True

    def decode(self, instance: Instance, lists: Lists, *, backward: bool = False) -> tuple[Starts, PerList]:
        return self._call("decode", _ints(lists.shape, lists.shape[:1]), instance, lists, backward=backward)

    def decode_sorted(
        self, instance: Instance, lists: Lists, keys: Array, *, backward: bool = False
    ) -> tuple[Lists, Starts, PerList]:
        shapes = _ints(keys.shape, keys.shape, keys.shape[:1])
        return self._call("decode_sorted", shapes, instance, lists, keys, backward=backward)

    def sweep(
        self, instance: Instance, lists: Lists, part: Array, *, exchange: bool, parts: int
    ) -> tuple[Array, Array, PerList]:
        count, size = lists.shape
        # The kernel has its own threads, so the first part does it all; the rest get an invalid list.
        lists = lists if parts == 1 else jnp.where(part == 0, lists, -1)
        shape = count, move_count(size, exchange)
        shapes = [jax.ShapeDtypeStruct(shape, bool), *_ints(shape, (count,))]
        return self._call("sweep", shapes, instance, lists, exchange=exchange)

    def shorter(self, instance: Instance, lists: Lists, wanted: PerList, *, exchange: bool) -> Shorter:
        (table,) = self._call("shorter", _ints((len(lists), 4)), instance, lists, wanted, exchange=exchange)
        return Shorter(*table.T)

    def _call(
        self, operation: str, shapes: list[jax.ShapeDtypeStruct], instance: Instance, *batched: Array, **flags: bool
    ) -> Any:
        instance = mirrored(instance) if flags.get("backward") else instance
        arrays = instance.durations, instance.demands, instance.capacities, instance._predecessor_bits
        call = jax.ffi.ffi_call(
            library.target(self.instruction_set, operation),
            shapes,
            vmap_method="expand_dims",  # the kernel broadcasts batch axes of length 1 itself
        )
        options = {name: bool(flag) for name, flag in flags.items()}
        return tuple(call(*(array[None] for array in arrays), *batched, **options))
