import importlib
import sys
import types

import jax
import numpy as np

from rcpsp_jax._runtime import tracing


def test_tracing_is_seen_where_jax_has_moved_its_internals(monkeypatch):
    importlib.import_module("jax.extend.core")
    monkeypatch.setitem(sys.modules, "jax._src.core", types.SimpleNamespace())
    for is_tracing in [tracing.is_tracing, tracing._choose_tracing_test()]:
        assert not is_tracing()
        assert jax.jit(is_tracing)()
        assert jax.vmap(lambda _, test=is_tracing: test())(np.zeros(1)).all()
