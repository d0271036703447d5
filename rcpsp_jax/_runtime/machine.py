"""This process: its cores and its garbage collector."""

import contextlib
import functools
import gc
import math
import os
from collections.abc import Iterator
from pathlib import Path

from rcpsp_jax._runtime.errors import InputError

THREADS_VARIABLE = "RCPSP_JAX_THREADS"


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Pauses the garbage collector. Importing JAX makes many objects and no garbage, so collecting only slows it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if not gc.get_freeze_count():  # this pair moves the new objects to the oldest generation unexamined
                gc.freeze()
                gc.unfreeze()
            gc.enable()


@functools.cache
def thread_count() -> int:
    if setting := os.environ.get(THREADS_VARIABLE):
        if not (setting.isdecimal() and 1 <= int(setting) <= 1024):
            raise InputError(f"{THREADS_VARIABLE} must be from 1 to 1024, not {setting!r}")
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:  # a container's quota does not show in the affinity mask
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):
        return cores
