"""Trains a small graph network by REINFORCE to give activities their priorities.

It sees only generated instances. Usage: python scripts/train_policy.py [TEST_FOLDER ...]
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

SIZE, BATCH, SAMPLES, WIDTH, FEATURES, MAX_EDGES = 40, 16, 32, 32, 9, 512


def inputs(instance: rj.Instance) -> tuple[Array, rj.env.Graph]:
    """Features without units, so that one policy serves every size."""
    f, durations = rj.env.features(instance), instance.durations
    path, count = (f.head + durations + f.tail).max(), instance.activity_mask.sum()
    load = durations @ f.demand_share / path  # each resource's work, in critical paths
    pressure = f.demand_share @ load
    columns = [f.head / path, f.tail / path, f.slack / path, durations / durations.max(), f.successors / count]
    columns += [f.demand_share.max(1), pressure / 2, pressure * durations / durations.max(), load.max() + 0 * pressure]
    return jnp.stack(columns, axis=1), rj.env.graph(instance, MAX_EDGES)


def initial_weights(key: Array) -> list[Array]:
    shapes = [(FEATURES, WIDTH), (3 * WIDTH, WIDTH), (3 * WIDTH, WIDTH), (WIDTH + FEATURES, 1)]
    return [
        jax.random.normal(k, shape) / shape[0] ** 0.5 for k, shape in zip(jax.random.split(key, 4), shapes, strict=True)
    ]


def logits(weights: list[Array], features: Array, graph: rj.env.Graph) -> Array:
    hidden = jax.nn.relu(features @ weights[0])
    for layer in weights[1:-1]:
        ends = [(graph.senders, graph.receivers), (graph.receivers, graph.senders)]
        messages = [jnp.zeros_like(hidden).at[to].add(hidden[source] * graph.mask[:, None]) / 2 for source, to in ends]
        hidden += jax.nn.relu(jnp.concatenate([hidden, *messages], axis=1) @ layer)
    return 5 * (jnp.concatenate([hidden, features], axis=1) @ weights[-1])[:, 0]


def loss(weights: list[Array], key: Array, instance: rj.Instance, given: tuple[Array, rj.env.Graph]) -> Array:
    lists, log_probs = rj.sample_lists(key, instance, logits(weights, *given), SAMPLES)
    makespans = rj.decode(instance, lists).makespan
    return jnp.mean((makespans / makespans.mean() - 1) * log_probs)


def generated(seed: int) -> rj.Instance:
    complexity, factor, strength, size = np.random.default_rng(seed).uniform(
        [1.5, 0.25, 0.1, 25], [2.1, 1, 0.6, SIZE + 1]
    )
    return rj.generate(
        int(size), network_complexity=complexity, resource_factor=factor, resource_strength=strength, seed=seed
    )


def train(weights: list[Array], steps: int) -> list[Array]:
    pool = rj.stack([generated(seed) for seed in range(min(2000, 8 * steps))], num_activities=SIZE)
    data = pool, jax.jit(jax.vmap(inputs))(pool)
    optimizer = optax.chain(optax.clip_by_global_norm(1.0), optax.adam(optax.cosine_decay_schedule(5e-3, steps)))

    @jax.jit
    def update(weights: list[Array], state: optax.OptState, key: Array, data: tuple) -> tuple:
        pick, *keys = jax.random.split(key, BATCH + 1)
        batch = jax.tree.map(lambda array: array[jax.random.randint(pick, (BATCH,), 0, len(array))], data)
        gradient = jax.grad(lambda w: jax.vmap(loss, (None, 0, 0, 0))(w, jnp.stack(keys), *batch).mean())(weights)
        changes, state = optimizer.update(gradient, state)
        return optax.apply_updates(weights, changes), state

    state = optimizer.init(weights)
    for step in range(steps):
        weights, state = update(weights, state, jax.random.key(step), data)
    return jax.block_until_ready(weights)


def evaluate(name: str, instances: list[rj.Instance], untrained: list[Array], trained: list[Array]) -> None:
    def makespans(key: Array, instance: rj.Instance) -> Array:
        scores = [
            logits(untrained, *inputs(instance)),
            rj.priority_rule(instance, "LFT"),
            logits(trained, *inputs(instance)),
        ]
        greedy = rj.decode(instance, rj.prioritize(instance, jnp.stack(scores))).makespan
        return jnp.append(rj.decode(instance, rj.random_lists(key, instance, 32)).makespan.mean(), greedy)

    found = jax.jit(jax.vmap(makespans))(jax.random.split(jax.random.key(0), len(instances)), rj.stack(instances))
    above = np.asarray(found) / np.array([[instance.critical_path] for instance in instances]) - 1
    print(f"| {name} | {len(instances)} |", *(f"{mean:.2%} |" for mean in above.mean(0)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="of .sm files to test on")
    parser.add_argument("--steps", type=int, default=1000)
    arguments = parser.parse_args()
    tests = {folder.name: [rj.read(file) for file in sorted(folder.glob("*.sm"))] for folder in arguments.folders}
    began, untrained = time.perf_counter(), initial_weights(jax.random.key(0))
    trained = train(untrained, arguments.steps)
    print(f"Trained in {time.perf_counter() - began:.0f} s. Mean deviation from the critical path:\n")
    print("| set | instances | random lists | untrained | LFT | trained |\n" + "| --- " * 6 + "|")
    for name, instances in (tests or {"generated": [generated(10**6 + seed) for seed in range(100)]}).items():
        evaluate(name, instances, untrained, trained)
