"""Instances, the feasibility check and the generator."""

import dataclasses
import pickle

import jax
import numpy as np
import pytest
from reference import Plain
from support import DATA, python, random_instance, same_problem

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


def test_check_names_each_violation():
    instance = rj.Instance.from_arrays(**GOOD, ids="abc", resource_names=["crew"])
    assert rj.check(instance, [0, 2, 5]) == []
    assert rj.check(instance, [0, -1, 1]) == [
        "activity b starts at -1, before time 0",
        "activity c starts at 1, before its predecessor a finishes at 2",
        "resource crew is used 3 of capacity 2 from time 0 to 1, by activities a, b",
        "resource crew is used 5 of capacity 2 from time 1 to 2, by activities a, b, c",
    ]


def test_an_activity_of_zero_duration_needs_no_room():
    instance = rj.Instance.from_arrays([4, 0], [[1], [7]], [1], [])
    assert rj.check(instance, [0, 2]) == []
    for backend in ["scan", "auto"]:
        assert rj.decode(instance, [0, 1], backend).start.tolist() == [0, 0]


@pytest.mark.parametrize("complexity", [1.5, 2.1])
def test_the_generator_meets_its_parameters(complexity):
    instance = rj.generate(120, network_complexity=complexity, resource_factor=0.75, seed=4)
    arcs, demands = instance.precedences, np.asarray(instance.demands)
    with_dummies = len(arcs) + sum(120 - len(set(side)) for side in arcs.T)
    assert with_dummies / 122 == pytest.approx(complexity, abs=0.05)
    assert (demands > 0).mean() == 0.75
    assert demands.any(1).all()
    direct = np.zeros((120, 120))
    direct[tuple(arcs.T)] = 1
    longer_paths = sum(np.linalg.matrix_power(direct, length) for length in range(2, 60))
    assert not (direct * longer_paths).any()


def test_resource_strength_runs_from_least_to_no_conflict():
    tight, loose = rj.generate(30, resource_strength=0), rj.generate(30, resource_strength=1)
    assert np.array_equal(tight.capacities, tight.demands.max(0))
    assert rj.check(loose, rj.env.features(loose).head) == []


def test_the_generator_is_seeded_and_made_the_samples():
    assert same_problem(rj.generate(120, seed=1), rj.read(DATA / "sample120.sm"))
    assert same_problem(rj.generate(30, seed=1), rj.read(DATA / "sample30.rcp"))
    assert not same_problem(rj.generate(30, seed=1), rj.generate(30, seed=2))
    assert [rj.generate(size, num_resources=0).num_activities for size in range(1, 9)] == list(range(1, 9))


def test_importing_is_light_and_changes_no_setting():
    script = """
import sys, jax
before = dict(jax.config.values)
import rcpsp_jax
assert all(jax.config.values[name] == value for name, value in before.items())
print([name for name in ["pandas", "matplotlib", "dask", "scipy.stats", "click", "jaxtyping"] if name in sys.modules])
"""
    done = python("-c", script)
    assert done.stdout == "[]\n", done.stderr


@pytest.mark.parametrize(("first", "origin"), [("jaxtyping", "jaxtyping"), ("jax", "typing")])
def test_annotations_resolve_and_are_jaxtypings_for_its_users(first, origin):
    script = f"""
import {first}, typing, rcpsp_jax as rj
print(type(typing.get_type_hints(rj.Schedule, include_extras=True)["start"]).__module__.split(".")[0])
"""
    done = python("-c", script)
    assert done.stdout == f"{origin}\n", done.stderr
