"""Measures of the precedence network, as array functions that work under `jit` and `vmap`."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from rcpsp_jax import _bits
from rcpsp_jax._arrays import iota
from rcpsp_jax._errors import InputError
from rcpsp_jax._instance import Instance, mirrored, require_single
from rcpsp_jax._priority import repair
from rcpsp_jax._shapes import Array, Int32, UInt32


def _predecessors_first(instance: Instance, step: Callable[[Array, Array], Array], values: Array) -> Array:
    order = repair(instance, iota(instance.num_activities))
    return lax.scan(lambda values, activity: (step(values, activity), None), values, order)[0]


def heads(instance: Instance) -> Int32[Array, " n"]:
    """Earliest starts if resources were unlimited."""

    def step(heads: Array, activity: Array) -> Array:
        successors = _bits.unpack(instance._successor_bits[activity], instance.num_activities)
        return jnp.where(successors, jnp.maximum(heads, heads[activity] + instance.durations[activity]), heads)

    return _predecessors_first(instance, step, jnp.zeros_like(instance.durations))


def tails(instance: Instance) -> Int32[Array, " n"]:
    """The longest path from each activity's finish to the end."""
    return heads(mirrored(instance))


def slack(instance: Instance, heads: Array, tails: Array) -> Int32[Array, " n"]:
    path = heads + instance.durations + tails
    return path.max() - path


def descendants(instance: Instance) -> UInt32[Array, "n words"]:
    """Each activity's direct and indirect successors, as bits."""

    def step(bits: Array, activity: Array) -> Array:
        predecessors = _bits.unpack(instance._predecessor_bits[activity], instance.num_activities)
        return jnp.where(predecessors[:, None], bits | bits[activity], bits)

    return _predecessors_first(mirrored(instance), step, instance._successor_bits)


def _rank_weight(instance: Instance) -> Array:
    successors = _bits.unpack(instance._successor_bits, instance.num_activities)
    return instance.durations + jnp.where(successors, instance.durations, 0).sum(1, dtype=jnp.int32)


_RULES: dict[str, Callable[[Instance], Array]] = {
    "LFT": tails,
    "LST": lambda instance: tails(instance) + instance.durations,
    "MTS": lambda instance: _bits.count(descendants(instance)),
    "GRPW": _rank_weight,
    "SPT": lambda instance: -instance.durations,
    "MSLK": lambda instance: -slack(instance, heads(instance), tails(instance)),
}
_COMPILED = {name: jax.jit(rule) for name, rule in _RULES.items()}


def priority_rule(instance: Instance, rule: str) -> Int32[Array, " n"]:
    """A classic rule's scores, highest first, for `prioritize`.

    Args:
        instance: The instance.
        rule: "LFT" (least latest finish), "LST" (least latest start), "MTS" (most total successors),
            "GRPW" (greatest own plus direct successors' duration), "SPT" (shortest duration), or
            "MSLK" (least slack, from the critical-path times).
    """
    require_single(instance)
    if rule.upper() not in _RULES:
        raise InputError(f"rule must be one of {', '.join(_RULES)}, not {rule!r}")
    return _COMPILED[rule.upper()](instance)
