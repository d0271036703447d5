import pytest
from support import python


def test_importing_is_light_and_changes_no_setting():
    script = """
import sys, jax
before = dict(jax.config.values)
import rcpsp_jax
assert all(jax.config.values[name] == value for name, value in before.items())
heavy = ["pandas", "matplotlib", "dask", "scipy.stats", "click", "jaxtyping", "gymnasium", "warp"]
print([name for name in heavy if name in sys.modules])
"""
    done = python("-c", script)
    assert done.stdout == "[]\n", done.stderr


@pytest.mark.parametrize(("first", "origin"), [("jaxtyping", "jaxtyping"), ("jax", "typing")])
@pytest.mark.slow
def test_annotations_resolve_and_are_jaxtypings_for_its_users(first, origin):
    script = f"""
import {first}, typing, rcpsp_jax as rj
print(type(typing.get_type_hints(rj.Schedule, include_extras=True)["start"]).__module__.split(".")[0])
"""
    done = python("-c", script)
    assert done.stdout == f"{origin}\n", done.stderr
