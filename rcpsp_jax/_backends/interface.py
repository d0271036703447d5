"""What a back end offers. Decoders are hashable, to be static arguments of `jit`."""

from typing import NamedTuple, Protocol

from rcpsp_jax._backends.pairs import PairMoves
from rcpsp_jax._backends.twins import Distinct
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._runtime.shapes import Array, Bool, Int32

Lists = Int32[Array, "count n"]
Starts = Int32[Array, "count n"]
PerList = Int32[Array, " count"]
NOTHING, BEST, FIRST = range(3)  # the neighbour that a search wants; as in the kernel's sweeping/operations.h


class Shorter(NamedTuple):
    """For each list, a strictly shorter neighbour; move and makespan are INVALID if there is none."""

    move: PerList  # its number in scan order
    makespan: PerList
    covered: PerList  # valid neighbours that a plain scan would have decoded
    decoded: PerList


class Decoder(Protocol):
    """A back end's array operations. All work under `jit` and `vmap`, and on lists that are not valid."""

    def __hash__(self) -> int: ...

    @property
    def chunk(self) -> int:
        """The fewest lists worth a call."""

    @property
    def uses_all_cores(self) -> bool:
        """Whether one call keeps every core busy. If not, `spread` makes a call for each."""

    def decode(self, instance: Instance, lists: Lists, *, backward: bool = False) -> tuple[Starts, PerList]:
        """Start times and makespans."""

    def decode_sorted(
        self, instance: Instance, lists: Lists, keys: Int32[Array, "count n"], *, backward: bool = False
    ) -> tuple[Lists, Starts, PerList]:
        """Sorts each list (or the one list given) stably by its activities' keys, then decodes it."""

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
