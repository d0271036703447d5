"""The operators on modes. All keep within the budgets."""

import jax.numpy as jnp
import numpy as np
from jax import lax

from rcpsp_jax._backends.interface import Choices
from rcpsp_jax._instance import modes as choices
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._lists.random_modes import ROUNDS, drawn_modes
from rcpsp_jax._runtime.arrays import iota
from rcpsp_jax._runtime.shapes import Array
from rcpsp_jax._search.genetic.randomness import part, uniform, words

_REPAIRS = 3
_MUTATIONS = 2  # in a child, on average
_MOST_EXCESS = 2**14  # that counts against one budget, so that their sum cannot wrap


def first_modes(instance: Instance, count: int, seed: Array) -> Choices:
    return drawn_modes(instance, words(seed, 10, count, 2, ROUNDS, instance.num_activities))


def children(instance: Instance, father: Choices, mothers: Array, from_mother: Array, seed: Array) -> Choices:
    """Each activity takes the mode of the parent who ordered it, or now and then any. Budgets are then put right."""
    (count, size), usable = father.shape, choices.usable(instance)
    other = part(usable.shape[1], uniform(seed, 10, count, size))
    mutates = (part(size, uniform(seed, 11, count, size)) < _MUTATIONS) & choices.chosen(usable, other)
    modes = jnp.where(mutates, other, jnp.where(from_mother, father[mothers], father))
    if not instance.budgets.size:
        return modes
    draws = uniform(seed, 12, _REPAIRS, count, *usable.shape)
    modes = lax.scan(lambda modes, draw: (_cheaper(instance, modes, draw), None), modes, draws)[0]
    return jnp.where(choices.is_affordable(instance, modes)[:, None], modes, father)


def _cheaper(instance: Instance, modes: Choices, draws: Array) -> Choices:
    """In each row that overspends, changes one mode so that it does less so; the more it saves, the likelier."""
    room, saved = choices.room_left(instance, modes), jnp.zeros(draws.shape, np.int32)
    for budget in range(room.shape[1]):
        costs, excess = instance.mode_costs[:, :, budget], -room[:, budget, None, None]
        after = excess + costs[None] - choices.chosen(costs, modes)[:, :, None]
        saved += jnp.clip(excess, 0, _MOST_EXCESS) - jnp.clip(after, 0, _MOST_EXCESS)
    chance = jnp.where(choices.usable(instance)[None] & (saved > 0), 1 + part(saved << 8, draws), 0).reshape(
        len(modes), -1
    )
    activity, mode = jnp.divmod(jnp.argmax(chance, axis=1).astype(np.int32)[:, None], draws.shape[2])
    return jnp.where((chance.max(1, keepdims=True) > 0) & (iota(modes.shape[1])[None] == activity), mode, modes)
