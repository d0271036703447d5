"""The folder for compiled programs and downloaded sets."""

import os
from pathlib import Path

import jax
import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("RCPSP_JAX_CACHE") or platformdirs.user_cache_path("rcpsp-jax"))


def keep_compilations() -> None:
    """Turns on JAX's persistent cache. Only for processes that are ours, as the setting is global."""
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    folder = cache_folder() / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
