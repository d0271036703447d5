import json

import numpy as np
import pytest
from reference import INVALID, Plain
from support import BACKENDS, BENCHMARKS, SHARED, needs_benchmarks, needs_kernel, random_instance

import rcpsp_jax as rj
from rcpsp_jax._backends.native import library


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("longest", [10, 100_000])
def test_the_twelve_equal_the_reference_in_lists_and_counts(backend, longest):
    instance = rj.generate(13, resource_strength=0.2, max_duration=longest, seed=2)
    lists, improved = Plain(instance).random_lists(0, 3), 0
    for algorithm in rj.ALGORITHMS:
        result = rj.local_search(instance, lists, algorithm, backend)
        for row, start in enumerate(lists.tolist()):
            plain = Plain(instance)
            expected = plain.search(start, algorithm)
            assert result.lists[row].tolist() == expected
            assert (result.makespan[row], result.initial[row]) == (plain.makespan(expected), plain.makespan(start))
            assert result.covered[row] == plain.covered
        improved += (result.makespan < result.initial).sum()
    assert improved > 12


@needs_benchmarks
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "name",
    ["patterson/pat3.rcp", "patterson/pat13.rcp", "j30/j301_1.sm", "j30/j3013_1.sm", "j120/j1201_1.sm"],
)
def test_agreement_with_an_independent_implementation(backend, name):
    expected = json.loads((SHARED / "expected/twelve-algorithms.json").read_text())[name]
    instance = rj.read(BENCHMARKS / name)
    schedule = rj.decode(instance, expected["lists"], backend)
    assert (schedule.start.tolist(), schedule.makespan.tolist()) == (expected["start"], expected["makespan"])
    assert set(expected["algorithms"]) == set(rj.ALGORITHMS)
    for algorithm, ends in expected["algorithms"].items():
        result = rj.local_search(instance, expected["lists"], algorithm, backend)
        assert {"lists": result.lists.tolist(), "makespan": result.makespan.tolist()} == ends


@needs_kernel
@pytest.mark.parametrize("algorithm", ["FBIn+Re", "Ex'+Re'"])
def test_threads_and_batching_change_nothing(algorithm):
    instance = rj.generate(100, seed=2)
    lists = rj.random_lists(0, instance, 5)
    try:
        library.set_threads(1)
        alone = [rj.local_search(instance, row, algorithm) for row in lists]
        library.set_threads(5)
        together = rj.local_search(instance, lists, algorithm)
    finally:
        library.set_threads(library.thread_count())
    assert together.lists.tolist() == [result.lists.tolist() for result in alone]
    assert together.covered.tolist() == [int(result.covered) for result in alone]
    assert (together.decoded < together.covered).all()


def test_an_invalid_start_is_left_alone():
    instance = random_instance(3)
    lists = Plain(instance).random_lists(0, 3)
    lists[1] = 0
    for algorithm in ["FBI", "FBIn+Ex"]:
        result = rj.local_search(instance, lists, algorithm)
        assert result.lists[1].tolist() == [0] * 14
        assert (result.makespan == INVALID).tolist() == [False, True, False]


@pytest.mark.parametrize("backend", BACKENDS)
def test_one_activity_and_no_lists(backend):
    instance = rj.Instance.from_arrays([4], [[1]], [1], [])
    assert rj.local_search(instance, [0], "FBIn+Ex", backend).makespan == 4
    assert rj.local_search(instance, np.zeros((0, 1), int), "Re", backend).lists.shape == (0, 1)


def test_names():
    instance = random_instance(3)
    lists = Plain(instance).random_lists(0, 3)
    results = [rj.local_search(instance, lists, name).lists.tolist() for name in ["FBIn+Ex'", "FBIN+ex-First"]]
    assert results[0] == results[1]
    with pytest.raises(rj.InputError, match=r"unknown algorithm 'tabu'.*fbin\+ex-first"):
        rj.local_search(instance, lists, "tabu")
