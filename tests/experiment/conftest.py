import pytest

import rcpsp_jax as rj


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """Twelve generated instances, named like PSPLIB's classes 1 to 4."""
    folder = tmp_path_factory.mktemp("inputs")
    for number in range(12):
        instance = rj.generate(30, resource_strength=0.15, seed=number)
        rj.write(folder / f"j30{number // 3 + 1}_{number % 3 + 1}.sm", instance)
    return folder
