"""Building instances, and their bounds."""

import dataclasses
import pickle

import jax
import numpy as np
import pytest
from reference import Plain
from support import random_instance, same_problem

import rcpsp_jax as rj

GOOD = {"durations": [2, 3, 1], "demands": [[2], [1], [2]], "capacities": [2], "precedences": [[0, 2]]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"precedences": [[0, 1], [1, 2], [2, 1]]}, "cycle: (1 -> 2 -> 1|2 -> 1 -> 2)"),
        ({"precedences": [[1, 1]]}, "cycle: 1 -> 1"),
        ({"precedences": [[0, 3]]}, "unknown activity 3"),
        ({"precedences": [0, 1]}, "shape"),
        ({"capacities": [1]}, "activity 0 has a demand of 2 for resource R1, above its capacity of 1"),
        ({"durations": [2, 2.5, 1]}, r"durations\[1\] = 2.5 .*fractional"),
        ({"durations": [2, float("nan"), 1]}, "not a whole number"),
        ({"durations": [2, -1, 1]}, "negative"),
        ({"durations": [2, 2**32 + 1, 1]}, "limit"),
        ({"durations": [2, 2**70, 1]}, "limit"),
        ({"durations": [10**9] * 3}, "add up to 3,000,000,000"),
        ({"durations": []}, "at least one activity"),
        ({"durations": np.ones(20_001)}, "limit of 20,000"),
        ({"capacities": np.ones(257)}, "limit of 256"),
        ({"demands": [[1], [1, 2], [1]]}, "rectangular"),
        ({"demands": [[1, 1, 1]]}, r"demands must have shape \[3, 1\]"),
        ({"ids": "aab"}, "'a' 2 times"),
    ],
)
def test_bad_arrays_are_named(change, cause):
    with pytest.raises(rj.InputError, match=cause):
        rj.Instance.from_arrays(**GOOD | change)


def test_an_instance_is_an_immutable_pytree_whose_labels_cost_no_compilation():
    durations = np.array([2, 3, 1], np.int32)
    named = rj.Instance.from_arrays(**GOOD | {"durations": durations}, ids="abc", name="x")
    durations[0] = 9
    assert named.durations.tolist() == [2, 3, 1]
    with pytest.raises(dataclasses.FrozenInstanceError):
        named.durations = durations
    assert jax.tree.structure(named) == jax.tree.structure(rj.Instance.from_arrays(**GOOD))
    assert same_problem(jax.jit(lambda instance: instance)(named), named)
    assert pickle.loads(pickle.dumps(named)).ids == ("a", "b", "c")


def test_bounds():
    instance = rj.Instance.from_arrays(**GOOD)
    assert (instance.critical_path, instance.lower_bound) == (3, 5)
    for seed in range(5):
        free = random_instance(seed, resources=0)
        plain = Plain(free)
        assert free.critical_path == plain.makespan(plain.repair(range(14)))


def test_traced_arrays_are_refused_with_the_cure():
    for name in ["durations", "capacities"]:
        with pytest.raises(rj.InputError, match=r"traced.*outside jit"):
            jax.jit(lambda values, name=name: rj.Instance.from_arrays(**GOOD | {name: values}))(GOOD[name])
    with pytest.raises(rj.InputError, match="outside jit"):
        jax.jit(lambda start: rj.check(rj.Instance.from_arrays(**GOOD), start))(np.zeros(3))


def test_a_whole_float_is_a_whole_number():
    assert same_problem(rj.generate(1e1, max_duration=np.float32(5), seed=2.0), rj.generate(10, max_duration=5, seed=2))
    assert rj.random_lists(1e0, rj.generate(10), 5e1).shape == (50, 10)
    for value in [2.5, float("inf"), float("nan"), "3"]:
        with pytest.raises(rj.InputError, match="whole number"):
            rj.generate(value)
