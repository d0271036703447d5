"""Batch experiments from Python: `run` them, `load` their results, and write their `report`."""

from rcpsp_jax._experiment.report import report
from rcpsp_jax._experiment.runner import load, run

__all__ = ["load", "report", "run"]
