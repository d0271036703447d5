"""Tells whether a JAX transformation is under way."""

from collections.abc import Callable

import jax


def _choose_tracing_test() -> Callable[[], bool]:
    """Makes `is_tracing`. JAX's public way loads Pallas and costs a twentieth of a sweep, so it is the fallback."""
    with jax.core.eval_context():
        try:
            from jax._src.core import trace_ctx

            untraced = trace_ctx.trace
            return lambda: trace_ctx.trace is not untraced
        except (ImportError, AttributeError):
            from jax.extend.core import get_opaque_trace_state

            state = get_opaque_trace_state()
            return lambda: get_opaque_trace_state() != state


is_tracing = _choose_tracing_test()
