"""Making lists on the CPU kernel."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from rcpsp_jax._backends.interface import Keys, Lists, Logits, Points, Steps, arrays_of
from rcpsp_jax._backends.native.calls import call, ints
from rcpsp_jax._backends.scan import softmax
from rcpsp_jax._instance.instance import Instance


class NativeOrderer(NamedTuple):
    """An `Orderer` on one build of the kernel. It is a tuple, as every call hashes it."""

    instruction_set: str
    chunk: int = 16
    uses_all_cores: bool = True
    is_storable: bool = True

    def argsort(self, keys: Keys, tie_keys: Keys | None = None) -> Lists:
        return call(self.instruction_set, "argsort", ints(keys.shape), keys, keys if tie_keys is None else tie_keys)[0]

    def repair(self, instance: Instance, permutations: Lists) -> Lists:
        return call(self.instruction_set, "repair", ints(permutations.shape), *arrays_of(instance), permutations)[0]

    def spaced_out(self, points: Points, order: Array, distance: Array, *, count: int) -> Array:
        operands = points[None], order[None], distance[None]
        return call(self.instruction_set, "spaced_out", ints((1, count)), *operands)[0][0]

    def sample(self, instance: Instance, logits: Logits, key: Array, *, count: int) -> tuple[Lists, Array]:
        seeds = jax.random.bits(key, (count, 2), jnp.uint32)
        results = [*ints((count, len(logits))), jax.ShapeDtypeStruct((count,), logits.dtype)]
        operands = *arrays_of(instance), logits[None], instance.activity_mask[None], seeds
        return call(self.instruction_set, f"sample_{logits.dtype}", results, *operands)

    def log_prob(self, instance: Instance, logits: Logits, lists: Lists) -> Array:
        return _log_prob(self.instruction_set, instance, logits, lists, gradient_length=0)[0]

    def log_prob_and_gradient(self, instance: Instance, logits: Logits, lists: Lists) -> tuple[Array, Array]:
        return _log_prob_and_gradient(self.instruction_set, instance, logits, lists)

    def earliest(self, instance: Instance, free: Steps, ready: Array) -> Array:
        operands = *arrays_of(instance), ready[None], free.times[None], free.free[None]
        return call(self.instruction_set, "earliest", ints((1, len(ready))), *operands)[0][0]


def _log_prob(instruction_set: str, instance: Instance, logits: Logits, lists: Lists, gradient_length: int) -> Any:
    results = [jax.ShapeDtypeStruct(shape, logits.dtype) for shape in [(len(lists),), (len(lists), gradient_length)]]
    operands = *arrays_of(instance), lists, logits[None], instance.activity_mask[None]
    return call(instruction_set, f"log_prob_{logits.dtype}", results, *operands)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _log_prob_and_gradient(instruction_set: str, instance: Instance, logits: Logits, lists: Lists) -> Any:
    return _log_prob(instruction_set, instance, logits, lists, gradient_length=len(logits))


@_log_prob_and_gradient.defjvp
def _second_derivatives(_: str, primals: tuple[Instance, Array, Array], tangents: tuple[Any, ...]) -> Any:
    """They are seldom wanted, and come from the pure JAX form."""
    instance, logits, lists = primals
    return jax.jvp(lambda logits: softmax.log_prob_and_gradient(instance, logits, lists), (logits,), (tangents[1],))
