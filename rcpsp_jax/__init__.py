"""Bulk schedule evaluation for the resource-constrained project scheduling problem.

The names below, and those of the modules `env`, `plots` and `experiment`, are the whole public interface.
"""

import importlib
from types import ModuleType

from rcpsp_jax._machine import collector_paused

with collector_paused():
    from rcpsp_jax import env
    from rcpsp_jax._decode.api import decode
    from rcpsp_jax._errors import InputError
    from rcpsp_jax._formats.best_known import read_best_known
    from rcpsp_jax._formats.instances import read, write
    from rcpsp_jax._formats.parsed import from_psplib
    from rcpsp_jax._formats.schedules import read_schedule, write_schedule
    from rcpsp_jax._generate import generate
    from rcpsp_jax._instance import Instance, stack
    from rcpsp_jax._moves import Sweep, apply_move, sweep
    from rcpsp_jax._network import priority_rule
    from rcpsp_jax._priority import prioritize, random_lists, repair
    from rcpsp_jax._sampling import log_prob, sample_lists
    from rcpsp_jax._schedule import Schedule, check
    from rcpsp_jax._search.algorithms import ALGORITHMS
    from rcpsp_jax._search.local import SearchResult, local_search
    from rcpsp_jax._search.solve import Progress, Solution, solve

del collector_paused

__version__ = "0.1.0"

__all__ = [
    "ALGORITHMS",
    "InputError",
    "Instance",
    "Progress",
    "Schedule",
    "SearchResult",
    "Solution",
    "Sweep",
    "apply_move",
    "check",
    "decode",
    "env",
    "from_psplib",
    "generate",
    "local_search",
    "log_prob",
    "prioritize",
    "priority_rule",
    "random_lists",
    "read",
    "read_best_known",
    "read_schedule",
    "repair",
    "sample_lists",
    "solve",
    "stack",
    "sweep",
    "write",
    "write_schedule",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("plots", "experiment"):  # on first use, as they load matplotlib and pandas
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
