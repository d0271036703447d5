"""Users' whole paths, from scores, keys or scenarios to schedules, as multiples of the baseline's `decode` rate."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

import jax
import numpy as np

import rcpsp_jax as rj
from benchmarks import measure, speed
from benchmarks.baseline import Baseline

LISTS, STACKED, CHECKED = 4096, 256, 8
Call = Callable[[], Any]

_OTHER_PROPORTIONS: dict[str, dict[str, Any]] = {
    "8 resources": {"num_resources": 8},
    "capacities near 1,000": {"max_demand": 400},
    "durations to 40": {"max_duration": 40},
}


@dataclasses.dataclass
class _Paths:
    """Calls on one instance. Each is made once here, and its result is checked."""

    instance: rj.Instance
    count: int

    def __post_init__(self) -> None:
        self.baseline, self.random = Baseline(self.instance), np.random.default_rng(0)
        self.shape = self.count, self.instance.num_activities
        self.lists = rj.random_lists(0, self.instance, self.count)
        self.logits = jax.device_put(self.random.normal(size=self.shape[1]).astype(np.float32))

    def all(self) -> dict[str, Call]:
        instance, key = self.instance, jax.random.key(0)
        doubles = self.random.random(self.shape)
        singles, permutations = jax.device_put((doubles.astype(np.float32), doubles.argsort().astype(np.int32)))
        return {
            "baseline": partial(self.baseline.decode, np.asarray(self.lists)),
            "`decode`": self.then_decode(lambda: self.lists),
            "`prioritize`, then `decode`": self.then_decode(partial(rj.prioritize, instance, singles)),
            "the same from NumPy's float64": self.then_decode(partial(rj.prioritize, instance, doubles)),
            "`repair`, then `decode`": self.then_decode(partial(rj.repair, instance, permutations)),
            "`random_lists`, then `decode`": self.then_decode(partial(rj.random_lists, key, instance, self.count)),
            "`sample_lists`, then `decode`": self.then_decode(
                lambda: rj.sample_lists(key, instance, self.logits, self.count)[0]
            ),
            "`log_prob` with its gradient": self.gradient(),
            '`decode(scheme="parallel")`': self.parallel(),
            "`decode(durations=...)`": self.scenarios(),
        }

    def then_decode(self, lists: Call) -> Call:
        def call() -> Any:
            return rj.decode(self.instance, lists()).start

        measure.require_equal({"baseline": self.baseline.decode(np.asarray(lists())), "decode": call()})
        return call

    def gradient(self) -> Call:
        def total(logits: jax.Array, lists: jax.Array, backend: str) -> jax.Array:
            return rj.log_prob(self.instance, logits, lists, backend).sum()

        gradient = jax.jit(jax.value_and_grad(total), static_argnums=2)
        found, expected = (gradient(self.logits, self.lists[:CHECKED], backend)[1] for backend in ("auto", "scan"))
        measure.require_equal({"scan": True, "gradient": np.allclose(found, expected, atol=1e-3)})
        gradient(self.logits, self.lists, "auto")
        return lambda: gradient(self.logits, self.lists, "auto")[1]

    def parallel(self) -> Call:
        def call() -> Any:
            return rj.decode(self.instance, self.lists, scheme="parallel").start

        expected = rj.decode(self.instance, self.lists[:CHECKED], "scan", scheme="parallel").start
        measure.require_equal({"scan": expected, "parallel": call()[:CHECKED]})
        return call

    def scenarios(self) -> Call:
        """Each duration varies by up to a half."""
        instance = self.instance
        varied = np.rint(np.asarray(instance.durations) * self.random.uniform(0.5, 1.5, self.shape)).astype(np.int32)
        durations = jax.device_put(varied)

        def call() -> Any:
            return rj.decode(instance, self.lists, durations=durations).start

        for row, start in enumerate(call()[:CHECKED]):
            other = rj.Instance.from_arrays(varied[row], instance.demands, instance.capacities, instance.precedences)
            measure.require_equal(
                {"baseline": Baseline(other).decode(np.asarray(self.lists)[[row]])[0], "scenario": start}
            )
        return call


def _stacked_ratio(instances: list[rj.Instance]) -> float:
    """No two neighbours in the stack are alike. The baseline has each instance ready, and one call for its lists."""
    copies = STACKED // len(instances)
    lists = np.stack([rj.random_lists(0, instance, copies) for instance in instances], axis=1)
    baselines, stack = [Baseline(instance) for instance in instances], rj.stack(instances * copies)
    rows, decode = jax.device_put(lists.reshape(-1, lists.shape[-1])), jax.jit(jax.vmap(rj.decode))
    seconds = measure.side_by_side(
        {
            "baseline": lambda: np.stack([each.decode(lists[:, at]) for at, each in enumerate(baselines)], axis=1),
            "stack": lambda: np.asarray(decode(stack, rows).start).reshape(lists.shape),
        }
    )
    return seconds["baseline"] / seconds["stack"]


def _decode_ratio(instances: list[rj.Instance]) -> float:
    backend = measure.backends()[0]
    measured = [speed.decoding_times(instance, LISTS, 3, [backend]) for instance in instances]
    return geometric_mean(seconds["baseline"] / seconds[backend] for seconds in measured)


def paths(instances: list[rj.Instance]) -> None:
    def rows() -> Iterator[list[object]]:
        measured = [measure.in_turns(_Paths(instance, LISTS).all(), 3) for instance in instances]
        for work in list(measured[0])[1:]:
            yield [work, measure.times(geometric_mean(seconds["baseline"] / seconds[work] for seconds in measured))]
        if len({instance.num_activities for instance in instances}) == 1 < len(instances) <= STACKED:
            yield [f"{STACKED} stacked instances, a list each", measure.times(_stacked_ratio(instances))]
        for name, settings in _OTHER_PROPORTIONS.items():
            yield [f"`decode`, generated: {name}", measure.times(_decode_ratio(measure.generated(8, **settings)))]

    measure.table(f"Whole paths, {LISTS:,} lists", ["work", "times the baseline's `decode` rate"], rows())


def path_growth() -> None:
    small, large = (measure.in_turns(_Paths(rj.generate(size), 1024).all(), 3) for size in (120, 1200))
    rows = (
        [
            work,
            *(f"{1e9 * seconds / (1024 * size):.1f}" for seconds, size in [(small[work], 120), (large[work], 1200)]),
            measure.times(large[work] / small[work] / 10),
        ]
        for work in small
    )
    measure.table("Nanoseconds per activity, 1,024 lists, generated", ["work", "at 120", "at 1,200", "ratio"], rows)
