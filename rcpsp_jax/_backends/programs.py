"""Turns a function of a decoder into a jitted program that is cheap to call."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from rcpsp_jax._backends.interface import Decoder
from rcpsp_jax._runtime.cache import stored_jit
from rcpsp_jax._runtime.tracing import is_tracing

# On a CPU, XLA would cut each small step of a loop across its threads, which halves the speed.
LOOP_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_prefer_vector_width": 512,
}


def compiled(function: Callable[..., Any], decoder: Decoder, **options: Any) -> Callable[..., Any]:
    """`function` jitted, with its decoder and options bound: static arguments would cost time in every call."""
    # Only an outermost jit takes compiler options.
    on_one_core = not decoder.uses_all_cores and not is_tracing() and jax.default_backend() == "cpu"
    return _bound(function, decoder, on_one_core, **options)


@functools.lru_cache(maxsize=1024)
def _bound(function: Callable[..., Any], decoder: Decoder, on_one_core: bool, **options: Any) -> Callable[..., Any]:
    bound = functools.partial(function, decoder, **options)
    return stored_jit(bound, (function.__name__, decoder, options), LOOP_OPTIONS if on_one_core else None)
