import numpy as np
import pytest
from support import DATA, same_problem

import rcpsp_jax as rj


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
