from support import python


def test_a_program_that_calls_a_users_function_is_never_stored(tmp_path):
    script = """
import rcpsp_jax as rj
from rcpsp_jax._runtime.compilation import keep_compilations
keep_compilations()
instance = rj.Instance.from_arrays([2, 3], [[1], [1]], [1], [])
print(rj.sweep(instance, [0, 1], "exchange", objective=lambda schedule: schedule.finish[0]).cost)
"""
    done = python("-c", script, RCPSP_JAX_CACHE=str(tmp_path))
    assert done.stdout == "[5.]\n", done.stderr
    assert list(tmp_path.glob("compiled/*")) != list(tmp_path.glob("compiled/*.program")) == []
