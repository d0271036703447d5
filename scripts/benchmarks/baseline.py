"""Builds and calls the scalar C++ baseline."""

import ctypes
import functools
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import rcpsp_jax as rj

_PHASES = ["FBI", "FBIn", "Ex", "Re", "Ex'", "Re'"]


@functools.cache
def _library(resources: int) -> ctypes.CDLL:
    source = Path(__file__).with_suffix(".cc")
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "baseline.so")
        flags = ["-O3", "-std=c++17", "-shared", "-fPIC", f"-DRESOURCES={resources}"]
        subprocess.run([os.environ.get("CXX", "c++"), *flags, source, "-o", target], check=True)
        library = ctypes.CDLL(str(target))
    library.create.restype = ctypes.c_void_p
    return library


def _ints(array: Any) -> Any:
    return np.array(array, np.int32, order="C").ctypes


class Baseline:
    def __init__(self, instance: rj.Instance) -> None:
        self._library = _library(instance.num_resources)
        amounts = map(_ints, (instance.durations, instance.demands, instance.capacities))
        arcs = instance.precedences
        self._handle = ctypes.c_void_p(self._library.create(instance.num_activities, *amounts, len(arcs), _ints(arcs)))

    def __del__(self) -> None:
        self._library.destroy(self._handle)

    def decode(self, lists: np.ndarray) -> np.ndarray:
        lists = np.ascontiguousarray(lists, np.int32)
        starts = np.empty_like(lists)
        self._library.decode(self._handle, len(lists), lists.ctypes, starts.ctypes)
        return starts

    def sweep(self, one_list: np.ndarray, neighbourhood: str) -> np.ndarray:
        size, exchange = len(one_list), neighbourhood == "exchange"
        makespans = np.empty(size * (size - 1) // (1 + exchange), np.int32)
        self._library.sweep(self._handle, _ints(one_list), exchange, makespans.ctypes)
        return makespans

    def sweep_tardiness(self, one_list: np.ndarray, due: np.ndarray) -> np.ndarray:
        """Each relocation's total tardiness."""
        costs = np.empty(len(one_list) * (len(one_list) - 1), np.int32)
        self._library.sweep_tardiness(self._handle, _ints(one_list), False, _ints(due), costs.ctypes)
        return np.where(costs == np.iinfo(np.int32).max, np.inf, costs)

    def search(self, lists: np.ndarray, algorithm: str) -> tuple[np.ndarray, np.ndarray]:
        """The final lists, and the neighbours decoded for each."""
        first, second = [*map(_PHASES.index, algorithm.split("+")), -1][:2]
        lists, covered = np.array(lists, np.int32), np.empty(len(lists), np.int32)
        self._library.search(self._handle, len(lists), lists.ctypes, first, second, covered.ctypes)
        return lists, covered
