"""Every public array function in each of JAX's ways to use several devices. Prints what fails.

test_devices.py runs it with two host devices. Usage: on_devices.py BACKEND WAY...
"""

import sys
import traceback

import jax
import jax.numpy as jnp
import numpy as np
from jax import P
from jax.sharding import AxisType
from reference import Plain
from support import random_instance, tardiness

import rcpsp_jax as rj

BACKEND, SIZE, COUNT = sys.argv[1], 9, 600
INSTANCE = random_instance(3, SIZE)
LISTS = np.tile(Plain(INSTANCE).random_lists(0, 12), (COUNT // 12, 1))
STACK = rj.stack([random_instance(seed, SIZE) for seed in range(4)])
OBJECTIVE, BLOCKS, LOGITS = tardiness(INSTANCE)[0], rj.block_moves(INSTANCE, 2), np.linspace(0, 1, SIZE, dtype="f4")
EXPLICIT, AUTO = (jax.make_mesh((2,), ("x",), (kind,)) for kind in (AxisType.Explicit, AxisType.Auto))


def total_log_prob(logits, lists):
    return rj.log_prob(INSTANCE, logits, lists, BACKEND).sum()


def rollout(instance):
    def step(state, _):
        seen = rj.env.observe(instance, state, 2, BACKEND)
        return rj.env.step_and_reset(instance, state, jnp.argmax(seen.earliest)).reached, seen.free

    return jax.lax.scan(step, rj.env.reset(instance), length=SIZE)


def reinforce(instance):
    def loss(logits):
        lists, log_probs = rj.sample_lists(0, instance, logits, 3, BACKEND)
        greedy = rj.decode(instance, rj.prioritize(instance, logits, BACKEND), BACKEND).makespan
        return (greedy * log_probs).sum() + rj.log_prob(instance, logits, lists, BACKEND).sum()

    return jax.grad(loss)(instance.durations / 5)


def of_one_list(order):
    return (
        rj.sweep(INSTANCE, order, "relocate", BACKEND),
        rj.sweep(INSTANCE, order, BLOCKS, BACKEND, objective=OBJECTIVE),
        rj.apply_move(INSTANCE, order, [0, 1], "exchange"),
    )


def of_one_instance(instance):
    fresh = rj.random_instance(instance.durations[0], 5)
    changed = instance.replace(durations=instance.durations + 1)
    facts = rj.env.features(instance), rj.env.graph(instance, 40), rj.priority_rule(instance, "LFT")
    return fresh, changed, facts, rj.random_lists(0, instance, 2, BACKEND)


# Each maps over the first axis of its argument. Back ends that are slow to compile get the first few alone.
MAPS = {
    "decode": (lambda lists: rj.decode(INSTANCE, lists, BACKEND), LISTS),
    "vmap of decode": (jax.vmap(lambda order: rj.decode(INSTANCE, order, BACKEND)), LISTS),
    "repair": (lambda lists: rj.repair(INSTANCE, lists[:, ::-1], BACKEND), LISTS),
    "scenarios": (lambda rows: rj.decode(INSTANCE, LISTS[0], BACKEND, durations=rows, scheme="parallel"), LISTS),
    "justify": (lambda lists: rj.justify(INSTANCE, lists, BACKEND), LISTS.reshape(2, -1, SIZE)),
    "prioritize": (lambda scores: rj.prioritize(INSTANCE, scores, BACKEND), LISTS.astype("f4")),
    "log_prob": (lambda lists: rj.log_prob(INSTANCE, LOGITS, lists, BACKEND), LISTS),
    "sweeps": (jax.vmap(of_one_list), LISTS[:4]),
    "episodes": (jax.vmap(rollout), STACK),
    "gradients": (jax.vmap(reinforce), STACK),
    "instances": (jax.vmap(of_one_instance), STACK),
    "bounds": (lambda stacked: (stacked.critical_path, stacked.lower_bound), STACK),
}
# These take their argument whole.
WHOLES = {
    "one list": (of_one_list, LISTS[0]),
    "one instance": (of_one_instance, INSTANCE),
    "members": (lambda stacked: stacked[1], STACK),
}
HOST_LOOPS = {
    "solve": lambda instance, lists: rj.solve(instance, max_schedules=900, backend=BACKEND, initial_lists=lists).start,
    "local_search": lambda instance, lists: rj.local_search(instance, lists, "FBIn+Ex", BACKEND).lists,
    "with an objective": lambda instance, lists: (
        rj.local_search(instance, lists, "FBIn", BACKEND, objective=OBJECTIVE).lists
    ),
    "gradient of a sum": lambda _, lists: jax.grad(total_log_prob)(LOGITS, lists),
}
if BACKEND in ["scan", "warp"]:
    MAPS, WHOLES, HOST_LOOPS = dict(list(MAPS.items())[:4]), {"one list": WHOLES["one list"]}, {}


def put(way, tree, spec):
    mesh = AUTO if "auto" in way else EXPLICIT
    return jax.device_put(tree, jax.devices()[1] if way == "device 1" else jax.NamedSharding(mesh, spec))


def run(way, function, argument, spec):
    given = put(way, argument, spec)
    if way == "shard_map":
        results = jax.jit(jax.shard_map(function, mesh=EXPLICIT, in_specs=spec, out_specs=spec))(given)
    else:
        with jax.set_mesh(EXPLICIT if way == "set_mesh" else None):
            results = (jax.jit(function) if "jit" in way else function)(given)
    for result in jax.tree.leaves(results):
        if way == "device 1":
            assert result.devices() == {jax.devices()[1]} or not result.committed, result.sharding
        elif spec and "auto" not in way:
            assert result.addressable_shards[0].data.shape[0] * 2 == len(result), "the batch is not shared"
    return results


def attempt(name, found, expected):
    try:
        jax.tree.map(lambda one, other: np.testing.assert_allclose(one, other, rtol=1e-4, atol=1e-4), found(), expected)
    except Exception:
        print(name, traceback.format_exc(-2))


def main():
    for cases, spec in [(MAPS, P("x")), (WHOLES, P())]:
        for name, (function, argument) in cases.items():
            expected = jax.jit(function)(argument)
            for way in sys.argv[2:]:
                attempt(f"{name}, {way}:", lambda: run(way, function, argument, spec), expected)  # noqa: B023
    for name, function in HOST_LOOPS.items():
        expected = function(INSTANCE, LISTS[:6])
        for way in set(sys.argv[2:]) & {"device 1", "explicit", "auto", "set_mesh"}:
            given = put(way, INSTANCE, P()), put(way, LISTS[:6], P("x"))
            with jax.set_mesh(EXPLICIT if way == "set_mesh" else None):
                attempt(f"{name}, {way}:", lambda: function(*given), expected)  # noqa: B023
    print("done")


if __name__ == "__main__":
    main()
