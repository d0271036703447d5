"""The pure JAX back end: the packed profile first, and breakpoints for whatever outgrows it."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from rcpsp_jax._backends.by_twins import DecoderByTwins, Neighbours, likely_distinct
from rcpsp_jax._backends.interface import NOTHING, Lists, PerList, Shorter, Starts
from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.scan.orderer import ScanOrderer, in_order
from rcpsp_jax._backends.scan.outcome import is_sound, schedules
from rcpsp_jax._backends.scan.parallel import decode_parallel
from rcpsp_jax._backends.scan.plan import Plan
from rcpsp_jax._backends.scan.profiles import Breakpoints, FlatPeriods, Periods
from rcpsp_jax._backends.scan.serial import FewLaunchesScheme, Scheme
from rcpsp_jax._backends.scan.slides import slide
from rcpsp_jax._backends.twins import UNPLACED, Slides, with_special_numbers
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.network import mirrored
from rcpsp_jax._runtime.arrays import index_along, map_chunks, map_where
from rcpsp_jax._runtime.limits import INVALID

_MOST_LISTS_NEEDED = 256  # to make a call worthwhile
_REDO_SHARE = 16  # few lists outgrow the plan, so they are redone in chunks so many times smaller
_SCENARIO_CHUNK = 1024


@dataclasses.dataclass(frozen=True)
class ScanDecoder(DecoderByTwins):
    """A `Decoder` for the instances that share a plan."""

    plan: Plan
    orderer = ScanOrderer()
    uses_all_cores = False
    is_storable = True

    @property
    def chunk(self) -> int:
        return min(self.plan.chunk, _MOST_LISTS_NEEDED)

    def decode(
        self,
        instance: Instance,
        lists: Lists,
        durations: Array | None = None,
        *,
        backward: bool = False,
        parallel: bool = False,
    ) -> tuple[Starts, PerList]:
        def scenario(row: tuple[Array, Array]) -> tuple[Array, Array]:
            varied = dataclasses.replace(instance, durations=row[1])
            start, makespan = self.decode(varied, row[0][None], backward=backward)
            return start[0], makespan[0]

        if parallel:
            return decode_parallel(instance, lists, durations, backward)
        if durations is not None:
            return map_chunks(jax.vmap(scenario), (lists, durations), _SCENARIO_CHUNK)
        return self._decode_serial(instance, lists, backward)

    def _decode_serial(self, instance: Instance, lists: Lists, backward: bool) -> tuple[Starts, PerList]:
        @jax.custom_batching.custom_vmap
        def finish_times(instance: Instance, lists: Lists) -> Array:
            return self._exactly(instance, Scheme.decode, lists, self.plan.chunk)

        @finish_times.def_vmap
        def _(size: int, batched: list[Any], instance: Instance, lists: Array) -> tuple[Array, bool]:
            if size == 0:
                return jnp.zeros((0, *lists.shape[-2:]), jnp.int32), True
            if not any(jax.tree.leaves(batched[0])):  # more lists of one instance: just a longer batch
                return finish_times(instance, lists.reshape(-1, lists.shape[-1])).reshape(lists.shape), True
            axes = jax.tree.map(lambda is_batched: 0 if is_batched else None, batched)
            return jax.vmap(finish_times.fun, axes)(instance, lists), True

        instance = mirrored(instance) if backward else instance
        finish = finish_times(instance, lists)
        return schedules(instance, finish, (finish != UNPLACED).all(1), backward)

    def validate(self, instance: Instance, lists: Lists) -> Array:
        return in_order(instance, lists) & is_sound(instance)

    def decode_moves(
        self, instance: Instance, one_list: Array, numbers: PerList, *, neighbourhood: PairMoves
    ) -> tuple[Starts, PerList]:
        lists = neighbourhood.applied(one_list, *neighbourhood.positions(numbers, len(one_list)))
        return self.decode(instance, with_special_numbers(lists, one_list, numbers))

    def _group(self, instance: Instance) -> int:
        return max(1, self.plan.chunk // instance.num_activities)

    def _for_searches(
        self, instance: Instance, run: Callable[[Lists, PerList], Shorter], lists: Lists, wanted: PerList
    ) -> Shorter:
        """Here an invalid list costs as much as any, so those searches are left out of the groups."""
        if len(lists) <= (group := self._group(instance)) and not self.plan.on_cpu:
            return super()._for_searches(instance, run, lists, wanted)
        active, nothing = wanted != NOTHING, Shorter.nothing(len(lists))
        with jax.named_scope("searches"):  # the benchmark knows loops by their names
            return map_where(lambda some: run(lists[some], wanted[some]), active, nothing, group)

    def _slides(self, instance: Instance, lists: Lists, rows: Array) -> Slides:
        usable = is_sound(instance) & (jnp.sort(lists) == index_along(lists, 1)).all(1)
        in_range = jnp.clip(lists, 0, lists.shape[1] - 1)
        slides = self._exactly(instance, functools.partial(slide, rows=rows), in_range, len(lists))
        return slides._replace(before=jnp.where(usable[:, None, None], slides.before, UNPLACED))

    def _makespans(self, instance: Instance, neighbours: Neighbours, share: tuple[Any, int]) -> Array:
        lists, starts, neighbourhood, rows, wanted, _ = neighbours

        def evaluate(indices: Array) -> Array:
            which, row, j = jnp.unravel_index(indices, wanted.shape)

            def run(scheme: Scheme, some: Lists) -> tuple[PerList, Array]:
                # To skip a prefix takes a loop of unknown length, and an accelerator waits for the host in each turn.
                if self.plan.on_cpu:
                    return scheme.makespans_near(lists[which[0]], starts[which[0]], some)
                finish, exact = scheme.decode(some)
                return finish.max(1), exact

            return self._exactly(instance, run, neighbourhood.applied(lists[which], rows[row], j), len(indices))

        chunk, unknown = self.neighbour_chunk(*lists.shape), jnp.full(wanted.size, INVALID, jnp.int32)
        with jax.named_scope("neighbours"):
            return map_where(evaluate, wanted.ravel(), unknown, chunk, share).reshape(wanted.shape)

    def neighbour_chunk(self, count: int, size: int) -> int:
        """How many neighbours of so many lists are decoded together."""
        return self.plan.chunk if self.plan.on_cpu else min(self.plan.chunk, count * likely_distinct(size))

    def _exactly(
        self, instance: Instance, run: Callable[[Scheme, Lists], tuple[Any, Array]], lists: Lists, chunk: int
    ) -> Any:
        """The results of `run(scheme, lists)`: on the packed profile where it calls them exact, else on breakpoints."""
        general = Scheme(instance, Breakpoints(instance), self.plan.degree)
        if not self.plan.horizon:
            return map_chunks(lambda some: run(general, some)[0], lists, chunk)
        scheme, profile = (Scheme, Periods) if self.plan.on_cpu else (FewLaunchesScheme, FlatPeriods)
        packed = scheme(instance, profile(instance, self.plan), self.plan.degree)
        results, exact = map_chunks(lambda some: run(packed, some), lists, chunk)

        def redo(indices: Array) -> Any:
            # With a single list XLA would see no use of the indices, and hoist this out of its loop.
            return run(general, jnp.where(indices[:, None] >= 0, lists[indices], 0))[0]

        return map_where(redo, ~exact, results, max(chunk // _REDO_SHARE, 1))
