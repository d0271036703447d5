"""This process: the cores that it may use."""

import functools
import math
import os
from pathlib import Path

from rcpsp_jax._runtime.errors import InputError

THREADS_VARIABLE = "RCPSP_JAX_THREADS"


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
