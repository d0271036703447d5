"""The host loop that advances many local searches together."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from rcpsp_jax._backends.interface import BEST, FIRST, NOTHING
from rcpsp_jax._backends.select import decoder_for
from rcpsp_jax._backends.spread import spread
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._lists.arguments import as_lists
from rcpsp_jax._lists.decode import decode
from rcpsp_jax._lists.justify import IDLE, justify_step
from rcpsp_jax._lists.sweep import by_name, check_sweepable, neighbour_step
from rcpsp_jax._runtime.errors import InputError
from rcpsp_jax._runtime.limits import INVALID
from rcpsp_jax._runtime.tracing import is_tracing
from rcpsp_jax._search.algorithms import Phase, phases


@dataclasses.dataclass(frozen=True, eq=False)
class SearchResult:
    """Where each search ended, as NumPy arrays shaped like the batch of start lists.

    Attributes:
        lists: The final lists.
        makespan: Their makespans.
        initial: The start lists' makespans.
        steps: How often the list was replaced.
        covered: The valid neighbours that a plain implementation would have decoded.
        decoded: The lists really decoded, in whole or in part. This alone depends on the back end.
    """

    lists: np.ndarray
    makespan: np.ndarray
    initial: np.ndarray
    steps: np.ndarray
    covered: np.ndarray
    decoded: np.ndarray


def local_search(
    instance: Instance,
    lists: Any,
    algorithm: str,
    backend: str = "auto",
    *,
    progress: Callable[[int, int], object] | None = None,
) -> SearchResult:
    """Runs one of the twelve `ALGORITHMS` from each start list. A host loop: not for use under `jit`.

    Args:
        instance: The instance.
        lists: [..., n] start lists. An invalid one is left as it is, with the largest int32 as makespan.
        algorithm: A name such as "FBIn+Ex'" or, in any letter case, "fbin+ex-first".
        backend: As for `decode`.
        progress: Called after each step with the number of finished searches and the best makespan.
    """
    plan, lists = phases(algorithm), as_lists(instance, lists)
    if is_tracing():
        raise InputError("local_search is a host loop; call it outside jit and vmap")
    searches = _Searches(instance, lists.reshape(-1, instance.num_activities), backend, progress)
    searches.run(plan)
    counts = searches.makespan, searches.initial, searches.steps, searches.covered, searches.decoded
    return SearchResult(np.asarray(searches.lists).reshape(lists.shape), *(x.reshape(lists.shape[:-1]) for x in counts))


def compile_search(instance: Instance, lists: np.ndarray, algorithm: str, backend: str) -> None:
    """Compiles all that `local_search` calls on such lists, by steps in which no search is active."""
    searches, idle = _Searches(instance, lists, backend, None), np.zeros(len(lists), bool)
    for phase in phases(algorithm) * 2:  # twice, as sharded results are another kind of argument
        searches.step(phase, idle)


class _Searches:
    """The lists stay on the device; the host sees three numbers per search and step."""

    def __init__(self, instance: Instance, lists: Any, backend: str, progress: Callable[..., object] | None) -> None:
        self.instance, self.lists, self.progress = instance, jnp.asarray(lists), progress
        self.decoder = decoder_for(instance, backend)
        self.initial = np.asarray(decode(instance, self.lists, backend).makespan)
        self.makespan = self.initial.copy()
        self.steps, self.covered = np.zeros((2, len(lists)), np.int64)
        self.decoded = np.ones(len(lists), np.int64)

    def run(self, plan: list[Phase]) -> None:
        """Runs the phases in turn, until each has ended on the current list.

        The specification's last round repeats scans whose outcome is known. They are counted as
        covered, and not run.
        """
        count = len(self.makespan)
        ended = np.tile(self.initial == INVALID, (len(plan), 1))
        last_scan = np.zeros((len(plan), count), np.int64)
        in_round = self.initial != INVALID
        while in_round.any():
            steps_before = self.steps.copy()
            for number, phase in enumerate(plan):
                self.covered += np.where(in_round & ended[number], last_scan[number], 0)
                while (active := ~ended[number]).any():
                    accepted, covered = self.step(phase, active)
                    last_scan[number, active] = covered[active]
                    ended[number] = True
                    ended[:, accepted] = phase.once
                    if self.progress:
                        self.progress(int(ended.all(0).sum()), int(self.makespan.min()))
            in_round = (self.steps > steps_before) & (len(plan) > 1)

    def step(self, phase: Phase, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        to_beat = np.where(active, INVALID if phase.once else self.makespan, IDLE).astype(np.int32)
        if phase.primitive == "justify":
            least = self.decoder.chunk // 8 or 1
            self.lists, summary = spread(justify_step, self.decoder, self.instance, (self.lists, to_beat), least)
        else:
            check_sweepable(self.instance.num_activities)
            rows = self.lists, np.where(active, FIRST if phase.first else BEST, NOTHING).astype(np.int32)
            kind = by_name(phase.primitive)
            self.lists, summary = spread(neighbour_step, self.decoder, self.instance, rows, neighbourhood=kind)
        makespan, covered, decoded = np.asarray(summary).T
        accepted = makespan < to_beat
        self.makespan[accepted] = makespan[accepted]
        self.steps += accepted
        self.covered += covered
        self.decoded += decoded
        return accepted, covered
