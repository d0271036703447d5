"""Repair, scores, rules and sampling."""

import itertools
from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import Plain
from support import random_instance

import rcpsp_jax as rj

SMALL = rj.Instance.from_arrays([1, 2, 3, 4], np.zeros((4, 0)), [], [[0, 1], [1, 2]])
FREE = rj.Instance.from_arrays([1] * 7, np.zeros((7, 0)), [], [])


def test_repair_equals_the_reference():
    for seed in range(6):
        instance = random_instance(seed, 35)
        permutations = np.random.default_rng(seed).permuted(np.tile(np.arange(35), (9, 1)), axis=1)
        expected = [Plain(instance).repair(row) for row in permutations.tolist()]
        permutations[0, 0] = permutations[0, 1]
        assert rj.repair(instance, permutations).tolist() == [[-1] * 35, *expected[1:]]


def test_random_lists_are_repaired_uniform_permutations():
    exact = Counter(tuple(Plain(SMALL).repair(order)) for order in itertools.permutations(range(4)))
    drawn = Counter(map(tuple, rj.random_lists(jax.random.key(0), SMALL, 24_000).tolist()))
    assert drawn.keys() == exact.keys()
    assert all(drawn[order] / 1000 == pytest.approx(exact[order], abs=0.3) for order in exact)
    assert rj.random_lists(jax.random.PRNGKey(3), SMALL, 9).tolist() == rj.random_lists(3, SMALL, 9).tolist()


@pytest.mark.parametrize("wrap", [np.array, jnp.array])
def test_ties_infinities_and_nan(wrap):
    scores = wrap([np.nan, -np.inf, -0.0, 0.0, np.inf, -np.nan, np.inf])
    assert rj.prioritize(FREE, scores).tolist() == [4, 6, 2, 3, 1, 0, 5]
    assert jax.jit(rj.prioritize)(FREE, scores).tolist() == [4, 6, 2, 3, 1, 0, 5]
    assert rj.prioritize(SMALL, wrap([-(2**31), 9, 9, 0])).tolist() == [3, 0, 1, 2]


def test_close_scores_keep_their_order():
    assert rj.prioritize(FREE, 1 + 1e-12 * np.arange(7)).tolist() == [6, 5, 4, 3, 2, 1, 0]


def test_rules_equal_their_definitions():
    instance = random_instance(2, 35)
    plain, d = Plain(instance), instance.durations.tolist()
    earliest, latest_finish, below = {}, {}, {}
    order = plain.repair(range(35))
    for a in order:
        earliest[a] = max((earliest[p] + d[p] for p in plain.predecessors[a]), default=0)
    for a in reversed(order):
        latest_finish[a] = min((latest_finish[s] - d[s] for s in plain.successors[a]), default=instance.critical_path)
        below[a] = set(plain.successors[a]).union(*(below[s] for s in plain.successors[a]))
    keys = {
        "LFT": lambda a: latest_finish[a],
        "LST": lambda a: latest_finish[a] - d[a],
        "MTS": lambda a: -len(below[a]),
        "GRPW": lambda a: -d[a] - sum(d[s] for s in plain.successors[a]),
        "SPT": lambda a: d[a],
        "MSLK": lambda a: latest_finish[a] - d[a] - earliest[a],
    }
    for rule, key in keys.items():
        assert rj.prioritize(instance, rj.priority_rule(instance, rule)).tolist() == plain.repair(
            sorted(range(35), key=key)
        )
    features = rj.env.features(instance)
    assert features.head.tolist() == [earliest[a] for a in range(35)]
    assert features.tail.tolist() == [instance.critical_path - latest_finish[a] for a in range(35)]
    assert features.slack.tolist() == [keys["MSLK"](a) for a in range(35)]
    assert features.successors.tolist() == [len(below[a]) for a in range(35)]
    assert np.allclose(features.demand_share, np.asarray(instance.demands) / np.asarray(instance.capacities))


def test_samples_follow_their_log_probabilities():
    logits, orders = jnp.array([0.3, -1.0, 2.0, 0.5]), np.array(list(itertools.permutations(range(4))))
    chances = np.exp(rj.log_prob(SMALL, logits, orders))
    assert (chances > 0).tolist() == [Plain(SMALL).valid(order) for order in orders.tolist()]
    assert chances.sum() == pytest.approx(1, abs=1e-5)
    lists, log_probs = rj.sample_lists(0, SMALL, logits, 20_000)
    assert np.allclose((np.asarray(lists)[:, None] == orders).all(2).mean(0), chances, atol=0.012)
    assert np.allclose(log_probs, rj.log_prob(SMALL, logits, lists))


def test_the_gradient_is_that_of_the_stepwise_softmax():
    logits = jnp.array([0.3, -1.0, 2.0, 0.5])

    def by_hand(x):  # 0 is taken over 3, then 3 over 1, and the rest is forced
        return jax.nn.log_sigmoid(x[0] - x[3]) + jax.nn.log_sigmoid(x[3] - x[1])

    assert np.allclose(jax.grad(lambda x: rj.log_prob(SMALL, x, [0, 3, 1, 2]))(logits), jax.grad(by_hand)(logits))


def test_extreme_logits_give_valid_lists_and_finite_gradients():
    logits = jnp.array([np.nan, -np.inf, 1e38, 0.0, np.inf, -1e38, 5.0])
    lists, log_probs = rj.sample_lists(0, FREE, logits, 200)
    assert rj.decode(FREE, lists).valid.all()
    assert set(lists[:, 0].tolist()) == {2, 4}
    assert np.isfinite(log_probs).all()
    assert np.isfinite(jax.grad(lambda x: rj.sample_lists(0, FREE, x, 200)[1].sum())(logits)).all()
