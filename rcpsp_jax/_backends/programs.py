"""Turns a function of a back end into a jitted program that is cheap to call."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from rcpsp_jax._backends.interface import Backend
from rcpsp_jax._runtime.compilation import Program
from rcpsp_jax._runtime.tracing import is_tracing

# On a CPU, XLA would cut each small step of a loop across its threads, which halves the speed.
_LOOP_OPTIONS = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner", "xla_cpu_prefer_vector_width": 512}


def compiled(function: Callable[..., Any], backend: Backend, **options: Any) -> Program:
    """`function` jitted, with its back end and options bound: static arguments would cost time in every call."""
    if backend.uses_all_cores:
        return _bound(function, backend, False, **options)
    return compiled_loop(function, backend, **options)


def compiled_loop(function: Callable[..., Any], backend: Backend, **options: Any) -> Program:
    """Likewise, for a function that has a loop of small array operations whichever the back end is."""
    takes_options = not is_tracing() and jax.default_backend() == "cpu"  # only an outermost jit does
    return _bound(function, backend, takes_options, **options)


@functools.lru_cache(maxsize=1024)
def _bound(function: Callable[..., Any], backend: Backend, is_loop: bool, **options: Any) -> Program:
    bound = functools.partial(function, backend, **options)
    identity = (function.__name__, backend, options) if backend.is_storable else None
    return Program(bound, identity, _LOOP_OPTIONS if is_loop else None)
