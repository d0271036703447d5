import typing

from support import python

import rcpsp_jax as rj


def test_importing_is_light_and_changes_no_setting():
    script = """
import sys, jax
before = dict(jax.config.values)
import rcpsp_jax
assert all(jax.config.values[name] == value for name, value in before.items())
heavy = ["pandas", "matplotlib", "dask", "scipy.stats", "click", "ortools", "gymnasium", "warp"]
print([name for name in heavy if name in sys.modules])
"""
    done = python("-c", script)
    assert done.stdout == "[]\n", done.stderr


def test_annotations_resolve():
    assert type(typing.get_type_hints(rj.Schedule, include_extras=True)["start"]).__module__.startswith("jaxtyping")
