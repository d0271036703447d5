"""A task table as people keep it in a spreadsheet (.csv)."""

from rcpsp_jax._formats.table.reading import find, parse
from rcpsp_jax._formats.table.resources import Capacities
from rcpsp_jax._formats.table.writing import dumps

__all__ = ["Capacities", "dumps", "find", "parse"]
