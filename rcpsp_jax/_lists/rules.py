"""The classic priority rules, as scores for `prioritize`."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, Int32

from rcpsp_jax._instance.instance import Instance, require_single
from rcpsp_jax._instance.modes import duration_range
from rcpsp_jax._instance.network import descendants, earliest_times, mirrored, slack, tails
from rcpsp_jax._runtime import bits, fork
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.meshes import jit_anywhere


def _durations(instance: Instance) -> Array:
    return duration_range(instance)[0]


def _rank_weight(instance: Instance) -> Array:
    successors, durations = bits.unpack(instance._successor_bits, instance.num_activities), _durations(instance)
    return durations + jnp.where(successors, durations[None], 0).sum(1, dtype=jnp.int32)


_RULES: dict[str, Callable[[Instance], Array]] = {
    "LFT": tails,
    "LST": lambda instance: earliest_times(mirrored(instance))[1],
    "MTS": lambda instance: bits.count(descendants(instance)),
    "GRPW": _rank_weight,
    "SPT": lambda instance: -_durations(instance),
    "MSLK": lambda instance: -slack(earliest_times(instance)[1], tails(instance)),
}
RULES = tuple(_RULES)
_COMPILED = {name: jit_anywhere(rule) for name, rule in _RULES.items()}


@fork.guarded
def priority_rule(instance: Instance, rule: str) -> Int32[Array, " n"]:
    """A classic rule's scores, highest first, for `prioritize`. With several modes, the shortest durations count.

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
