"""The folder for compiled programs and downloaded sets."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path | None:
    """None for a user without a home folder, as in many containers."""
    if chosen := os.environ.get("RCPSP_JAX_CACHE"):
        return Path(chosen)
    try:
        folder = platformdirs.user_cache_path("rcpsp-jax")
    except (RuntimeError, KeyError):
        return None
    return folder if folder.is_absolute() else None  # older releases of platformdirs leave the "~"
