"""What the operators know of the instance. It is worked out once, on the host."""

from typing import Any, NamedTuple

import jax
import numpy as np

from rcpsp_jax._instance import calendar, host_bounds, modes
from rcpsp_jax._instance.instance import Instance
from rcpsp_jax._instance.network import mirrored
from rcpsp_jax._runtime import bits
from rcpsp_jax._runtime.limits import MAX_TOTAL_DURATION
from rcpsp_jax._runtime.shapes import Array, Int32, UInt32

_WORK_UNITS = 1000  # of the activity with the most work
_LIKELY_MAKESPAN_PER_BOUND = 1.25


class Guide(NamedTuple):
    """For keys that are times from a finish to the end."""

    order: Int32[Array, " n"]  # valid, in the direction of the keys; it breaks their ties
    earliest: Int32[Array, " n"]  # bounds on the keys if resources were unlimited
    latest: Int32[Array, " n"]
    relatives: UInt32[Array, "2 n words"]  # each activity with its descendants, and with its ancestors
    work: Int32[Array, " n"]  # weighted towards the busiest resources
    durations: Int32[Array, " n"]  # the shortest
    end: Int32[Array, ""]  # from which those bounds count back

    def mirrored(self) -> "Guide":
        """The guide for keys that are start times."""
        last_start = self.end - self.durations
        return self._replace(
            order=self.order[::-1],
            earliest=last_start - self.latest,
            latest=last_start - self.earliest,
            relatives=self.relatives[::-1],
        )


def guide_for(instance: Instance) -> Guide:
    durations, tails = modes.duration_range(instance)[0], _tails_with_deadlines(instance)
    end = max(instance.critical_path, tails.max())
    table, capacities = modes.table_of(instance), np.maximum(calendar.peak_capacities(instance), 1)
    work = (table.demands / capacities * np.maximum(table.durations, 0)[:, :, None]).mean(1)
    load = work.sum(0)
    weighted = (work * (load / load.max(initial=1e-9)) ** 2).sum(1)
    arrays: tuple[Any, ...] = (
        instance._order[::-1],
        tails - durations,
        end - instance._earliest_finishes,
        np.stack([_with_descendants(instance), _with_descendants(mirrored(instance))]),
        (weighted / weighted.max(initial=1e-9) * _WORK_UNITS).astype(np.int32),
        durations,
        np.int32(end),
    )
    return jax.device_put(Guide(*arrays))


def _tails_with_deadlines(instance: Instance) -> np.ndarray:
    """The least time from each start to the end. Seen from there, a deadline is a release."""
    if instance._parts.deadlines is None:
        return instance._tails
    end = min(int(_LIKELY_MAKESPAN_PER_BOUND * instance.lower_bound), MAX_TOTAL_DURATION - int(instance._tails.max()))
    return host_bounds.earliest_finishes(instance, np.maximum(end - np.asarray(instance.deadlines), 0), backward=True)


def _with_descendants(instance: Instance) -> np.ndarray:
    """Each activity and all that must follow it, as bits."""
    size = instance.num_activities
    sets = [1 << activity for activity in range(size)]
    for before, after in instance._late_first.tolist():
        sets[before] |= sets[after]
    as_bytes = b"".join(members.to_bytes(4 * bits.word_count(size), "little") for members in sets)
    return np.frombuffer(as_bytes, "<u4").reshape(size, -1)
