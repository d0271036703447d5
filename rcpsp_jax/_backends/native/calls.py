"""How an operation of the kernel is called through `jax.ffi`."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from rcpsp_jax._backends.native import library


def ints(*shapes: tuple[int, ...]) -> list[jax.ShapeDtypeStruct]:
    return [jax.ShapeDtypeStruct(shape, jnp.int32) for shape in shapes]


def flags(shape: tuple[int, ...]) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(shape, bool)


def call(
    instruction_set: str, operation: str, results: list[jax.ShapeDtypeStruct], *operands: Array, **attributes: Any
) -> Any:
    """Every operand has a first axis of the batch's length, or of length 1: the kernel broadcasts that itself."""
    target = library.target(instruction_set, operation)
    return tuple(jax.ffi.ffi_call(target, results, vmap_method="expand_dims")(*operands, **attributes))
