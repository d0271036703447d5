"""What a back end offers. Its objects are hashable, to be static arguments of `jit`."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int32, UInt8, UInt32

from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.twins import Distinct
from rcpsp_jax._instance import calendar
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.limits import INVALID

Lists = Int32[Array, "count n"]
Starts = Int32[Array, "count n"]
Choices = Int32[Array, "count n"]  # each list's mode for each activity
PerList = Int32[Array, " count"]
Keys = UInt32[Array, "count n"]
Logits = Float[Array, " n"]  # finite
Points = UInt8[Array, "total 32"]
POINT_AXES = 32  # as in the kernel's support/simd.h
NOTHING, BEST, FIRST = range(3)  # the neighbour that a search wants; as in the kernel's sweeping/operations.h


class Steps(NamedTuple):
    """Free capacity as a step function of time."""

    times: Int32[Array, "slots *lists"]  # sorted; unused slots hold the largest int32
    free: Int32[Array, "K slots *lists"]  # from each time to the next


class Shorter(NamedTuple):
    """For each list, a strictly shorter neighbour; move and makespan are INVALID if there is none."""

    move: PerList  # its number in scan order
    makespan: PerList
    covered: PerList  # valid neighbours that a plain scan would have decoded
    decoded: PerList

    @classmethod
    def nothing(cls, count: int) -> "Shorter":
        none, zero = jnp.full(count, INVALID, jnp.int32), jnp.zeros(count, jnp.int32)
        return cls(none, none, zero, zero)


def arrays_of(instance: Instance, durations: Array | None = None) -> tuple[Array, ...]:
    """An instance as a kernel's operands, each with a batch axis. Only `durations`, if given, vary along it."""
    shared = instance.demands, instance.capacities, instance._predecessor_bits
    return instance.durations[None] if durations is None else durations, *(array[None] for array in shared)


def timing_of(instance: Instance) -> tuple[Array, ...]:
    """Its releases, links and calendar likewise. Each is empty if the instance has none."""
    parts, steps = instance._parts, (0, 1 + instance.num_resources)
    tables: list[Any] = [
        np.zeros(0, np.int32) if parts.releases is None else parts.releases,
        np.zeros((0, 4), np.int32) if parts.links is None else parts.links.forward,
        np.zeros(steps, np.int32) if parts.calendar is None else jnp.column_stack(calendar.steps(instance)),
    ]
    return tuple(table[None] for table in tables)


class Backend(Protocol):
    """Array operations that all work under `jit` and `vmap`, and on lists that are not valid."""

    def __hash__(self) -> int: ...

    @property
    def chunk(self) -> int:
        """The fewest lists worth a call."""

    @property
    def uses_all_cores(self) -> bool:
        """Whether one call keeps every core busy. If not, `spread` makes a call for each."""

    @property
    def is_storable(self) -> bool:
        """Whether its compiled programs can run in another process."""


class Orderer(Backend, Protocol):
    """The operations that choose an order of the activities. Unlike a decoder, one serves every instance."""

    def argsort(self, keys: Keys, tie_keys: Keys | None = None) -> Lists:
        """Each row's indices by ascending key. Equal keys go by their tie keys, and then by index."""

    def repair(self, instance: Instance, permutations: Lists) -> Lists:
        """As the public `repair`."""

    def spaced_out(
        self, points: Points, order: Int32[Array, " total"], distance: Int32[Array, ""], *, count: int
    ) -> Int32[Array, " count"]:
        """Goes through the points in order, and keeps each that is further than `distance` from all kept so far.

        Returns the first so many of: those kept, then the others. A distance is a sum of absolute differences.
        """

    def sample(
        self, instance: Instance, logits: Logits, key: Array, *, count: int
    ) -> tuple[Lists, Float[Array, " count"]]:
        """As `sample_lists`. It need not be differentiable."""

    def log_prob(self, instance: Instance, logits: Logits, lists: Lists) -> Float[Array, " count"]:
        """As the public `log_prob`. It need not be differentiable."""

    def log_prob_and_gradient(
        self, instance: Instance, logits: Logits, lists: Lists
    ) -> tuple[Float[Array, " count"], Float[Array, "count n"]]:
        """Also each one's gradient in the logits, which is 0 for an invalid list. Both are differentiable."""

    def earliest(self, instance: Instance, free: Steps, ready: Int32[Array, " n"]) -> Int32[Array, " n"]:
        """Each activity's start if it were placed next in a partial schedule; -1 where `ready` is negative."""


class Decoder(Backend, Protocol):
    """The operations that make schedules. Unless they take modes, the instance has one for each activity."""

    def decode(
        self,
        instance: Instance,
        lists: Lists,
        durations: Int32[Array, "count n"] | None = None,
        *,
        backward: bool = False,
        parallel: bool = False,
    ) -> tuple[Starts, PerList]:
        """Start times and makespans, by the serial or the parallel scheme. Each list may have durations of its own.

        Backward it knows of no releases or calendar, and the parallel scheme of no lags either; see `_lists/passes.py`.
        """

    def decode_in_modes(
        self, instance: Instance, lists: Lists, modes: Choices, *, backward: bool = False
    ) -> tuple[Starts, PerList]:
        """The serial scheme, with each list in modes of its own. They must be usable, but may exceed the budgets."""

    def decode_sorted(
        self,
        instance: Instance,
        lists: Lists,
        keys: Int32[Array, "count n"],
        modes: Choices | None = None,
        *,
        backward: bool = False,
    ) -> tuple[Lists, Starts, PerList]:
        """Sorts each list (or the one list given) stably by its activities' keys, and decodes it in any modes."""

    def sort_and_repair(self, instance: Instance, lists: Lists, keys: Int32[Array, "count n"]) -> Lists:
        """The same sort, for keys that may put an activity before its predecessor; then `repair`."""

    def validate(self, instance: Instance, lists: Lists) -> Bool[Array, " count"]:
        """Whether `decode` would give each list a schedule."""

    def distinct(self, instance: Instance, one_list: Int32[Array, " n"], *, neighbourhood: PairMoves) -> Distinct:
        """The moves whose schedules may differ, found without decoding them. There must be at least one move."""

    def decode_moves(
        self, instance: Instance, one_list: Int32[Array, " n"], numbers: PerList, *, neighbourhood: PairMoves
    ) -> tuple[Starts, PerList]:
        """Decodes a valid list's neighbours under these moves. BASE is the list itself, and INVALID no list."""

    def sweep(
        self, instance: Instance, lists: Lists, part: Array, *, neighbourhood: PairMoves, parts: int
    ) -> tuple[Bool[Array, "count moves"], Int32[Array, "count moves"], PerList]:
        """Each move's validity and makespan, and the neighbours decoded, for one of several parts."""

    def shorter(self, instance: Instance, lists: Lists, wanted: PerList, *, neighbourhood: PairMoves) -> Shorter:
        """For each list, the shorter neighbour that is wanted: NOTHING, the BEST or the FIRST."""


def sorted_and_repaired(orderer: Orderer, instance: Instance, lists: Lists, keys: Array) -> Lists:
    """`Decoder.sort_and_repair`, by an orderer."""
    lists = jnp.broadcast_to(lists, keys.shape)
    unsigned = jnp.take_along_axis(keys, lists, axis=1, mode="clip").astype(jnp.uint32) ^ np.uint32(2**31)
    in_order = jnp.take_along_axis(lists, orderer.argsort(unsigned), axis=1, mode="promise_in_bounds")
    return orderer.repair(instance, in_order)
