"""The folder for compiled programs and downloaded sets."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("RCPSP_JAX_CACHE") or platformdirs.user_cache_path("rcpsp-jax"))
