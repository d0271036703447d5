import os
import tempfile

from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")

# Tests leave the user's cache alone. Workers and subprocesses inherit this one.
if "RCPSP_JAX_TESTING" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="rcpsp-jax-tests-")
    os.environ.update(RCPSP_JAX_TESTING="1", RCPSP_JAX_CACHE=_cache.name)
