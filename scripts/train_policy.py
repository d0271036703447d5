"""Trains a small network to choose the next activity of a schedule, by evolution strategies.

Every step draws fresh instances. Usage: python scripts/train_policy.py [TEST_FOLDER ...]
"""

import argparse
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

import rcpsp_jax as rj

SIZE, INSTANCES, PAIRS = 80, 16, 8  # activities; instances in a step; pairs of opposite trials on each
INPUTS, WIDTH, NOISE, LEARNING_RATE = 12, 12, 0.1, 0.03
WEIGHTS = INPUTS + WIDTH + WIDTH * INPUTS


def fresh_instance(key: Array) -> rj.Instance:
    key, settings_key = jax.random.split(key)
    least, most = jnp.array([1.5, 0.25, 0.1]), jnp.array([2.1, 1.0, 0.5])
    complexity, factor, strength = jax.random.uniform(settings_key, (3,), minval=least, maxval=most)
    return rj.random_instance(
        key, SIZE, network_complexity=complexity, resource_factor=factor, resource_strength=strength
    )


def inputs(instance: rj.Instance, known: rj.env.Features, state: rj.env.State) -> Array:
    """[INPUTS, n] numbers without units, so that one policy serves every size."""
    seen, durations = rj.env.observe(instance, state, periods=1), instance.durations
    usual_duration, wait = durations.sum() / instance.activity_mask.sum(), seen.earliest - seen.now
    path = durations + known.tail  # from an activity's start to the end
    longest_path = jnp.where(state.mask, path, 1).max()
    work_left = jnp.where(state.start < 0, durations, 0) @ known.demand_share  # periods, for each resource
    scarcity = work_left / jnp.maximum(work_left.max(), 1)
    pressure = known.demand_share @ scarcity**2
    share_of_free = instance.demands / jnp.maximum(seen.free, 1)
    rows = [
        (wait == 0) * 2.0,
        jnp.minimum(wait / usual_duration, 3),
        (path - longest_path) / usual_duration / 2,
        2 * path / longest_path - 1,
        durations / usual_duration - 1,
        seen.growth / usual_duration,
        2 * known.successors / jnp.where(state.mask, known.successors, 1).max().clip(1) - 1,
        2 * pressure,
        2 * known.demand_share.max(1),
        (jnp.minimum(share_of_free, 1) @ scarcity) * (wait == 0),
        jnp.full(len(path), jnp.log(jnp.maximum(work_left.max(), 1) / longest_path)),
        jnp.ones(len(path)),
    ]
    return jnp.stack(rows)


def episode(weights: Array, instance: rj.Instance, known: rj.env.Features) -> rj.env.State:
    """One greedy pass. An activity's score comes from its inputs, directly and through one hidden layer."""
    direct, output, hidden = jnp.split(weights, [INPUTS, INPUTS + WIDTH])

    def step(state: rj.env.State, _: None) -> tuple[rj.env.State, Array]:
        given = inputs(instance, known, state)
        scores = direct @ given + output @ jax.nn.relu(hidden.reshape(WIDTH, INPUTS) @ given)
        return rj.env.step(instance, state, jnp.argmax(jnp.where(state.mask, scores, -jnp.inf)))

    return jax.lax.scan(step, rj.env.reset(instance), length=instance.num_activities)[0]


def estimated_gradient(weights: Array, key: Array) -> Array:
    """Tries random changes and their opposites on one new instance."""
    instance_key, noise_key = jax.random.split(key)
    instance, changes = fresh_instance(instance_key), jax.random.normal(noise_key, (PAIRS, WEIGHTS))
    trials = weights[None] + NOISE * jnp.concatenate([changes, -changes])
    found = jax.vmap(episode, (0, None, None))(trials, instance, rj.env.features(instance)).makespan
    return jnp.log(found[:PAIRS] / found[PAIRS:]) @ changes


def train(weights: Array, steps: int) -> Array:
    optimizer = optax.adamw(optax.cosine_decay_schedule(LEARNING_RATE, steps), weight_decay=0.02)

    @jax.jit
    def update(weights: Array, state: optax.OptState, key: Array) -> tuple[Array, optax.OptState]:
        gradients = jax.vmap(estimated_gradient, (None, 0))(weights, jax.random.split(key, INSTANCES))
        changes, state = optimizer.update(gradients.mean(0), state, weights)
        return optax.apply_updates(weights, changes), state

    state = optimizer.init(weights)
    for step in range(steps):
        weights, state = update(weights, state, jax.random.key(step))
    return jax.block_until_ready(weights)


def evaluate(name: str, instances: rj.Instance, untrained: Array, trained: Array) -> None:
    def above_critical_path(instance: rj.Instance) -> Array:
        lft = rj.prioritize(instance, rj.priority_rule(instance, "LFT"))
        known = rj.env.features(instance)
        lists = jnp.stack([lft, episode(untrained, instance, known).order, episode(trained, instance, known).order])
        makespans = jnp.append(
            rj.decode(instance, lft, scheme="parallel").makespan, rj.decode(instance, lists).makespan
        )
        return makespans / instance.critical_path - 1

    means = np.asarray(jax.jit(jax.vmap(above_critical_path))(instances)).mean(0)
    print(f"| {name} | {len(instances)} |", *(f"{mean:.2%} |" for mean in means))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="of .sm files to test on")
    parser.add_argument("--steps", type=int, default=600)
    arguments = parser.parse_args()
    tests = {
        folder.name: rj.stack([rj.read(file) for file in sorted(folder.glob("*.sm"))]) for folder in arguments.folders
    }
    weights_key, test_key = jax.random.split(jax.random.key(-1))
    began, untrained = time.perf_counter(), 0.2 * jax.random.normal(weights_key, (WEIGHTS,))
    trained = train(untrained, arguments.steps)
    print(f"Trained in {time.perf_counter() - began:.0f} s. Mean deviation from the critical path:\n")
    print("| set | instances | LFT, parallel | LFT, serial | untrained | trained |\n" + "| --- " * 6 + "|")
    for name, instances in (tests or {"generated": jax.vmap(fresh_instance)(jax.random.split(test_key, 100))}).items():
        evaluate(name, instances, untrained, trained)


if __name__ == "__main__":
    main()
