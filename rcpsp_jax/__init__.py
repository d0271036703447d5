"""Bulk schedule evaluation for the resource-constrained project scheduling problem."""

from rcpsp_jax._decode.api import decode
from rcpsp_jax._errors import InputError
from rcpsp_jax._formats.best_known import read_best_known
from rcpsp_jax._formats.instances import read, write
from rcpsp_jax._formats.parsed import from_psplib
from rcpsp_jax._formats.schedules import read_schedule, write_schedule
from rcpsp_jax._generate import generate
from rcpsp_jax._instance import Instance, stack
from rcpsp_jax._moves import Sweep, apply_move, sweep
from rcpsp_jax._priority import prioritize, random_lists, repair
from rcpsp_jax._schedule import Schedule, check
from rcpsp_jax._search.algorithms import ALGORITHMS
from rcpsp_jax._search.local import SearchResult, local_search

__version__ = "0.1.0"
