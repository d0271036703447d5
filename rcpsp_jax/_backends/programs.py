"""Turns a function of a decoder into a jitted program that is cheap to call."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from rcpsp_jax._backends.interface import Decoder
from rcpsp_jax._runtime.compilation import Program
from rcpsp_jax._runtime.tracing import is_tracing

# On a CPU, XLA would cut each small step of a loop across its threads, which halves the speed.
_LOOP_OPTIONS = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner", "xla_cpu_prefer_vector_width": 512}


def compiled(function: Callable[..., Any], decoder: Decoder, **options: Any) -> Program:
    """`function` jitted, with its decoder and options bound: static arguments would cost time in every call."""
    if decoder.uses_all_cores:
        return _bound(function, decoder, False, **options)
    return compiled_loop(function, decoder, **options)


def compiled_loop(function: Callable[..., Any], decoder: Decoder, **options: Any) -> Program:
    """Likewise, for a function that has a loop of small array operations whichever the decoder is."""
    takes_options = not is_tracing() and jax.default_backend() == "cpu"  # only an outermost jit does
    return _bound(function, decoder, takes_options, **options)


@functools.lru_cache(maxsize=1024)
def _bound(function: Callable[..., Any], decoder: Decoder, is_loop: bool, **options: Any) -> Program:
    bound = functools.partial(function, decoder, **options)
    return Program(bound, (function.__name__, decoder, options), _LOOP_OPTIONS if is_loop else None)
