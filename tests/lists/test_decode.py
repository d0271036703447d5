"""`decode` and `sweep` as callers use them: shapes, types, transformations, platforms and threads."""

import importlib
import re
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import INVALID, Plain
from support import BACKENDS, needs_kernel, python, random_instance

import rcpsp_jax as rj
from rcpsp_jax._runtime import tracing

INSTANCE = random_instance(3)
PLAIN = Plain(INSTANCE)
LISTS = PLAIN.random_lists(0, 12)
MAKESPANS = [PLAIN.makespan(row) for row in LISTS.tolist()]


@pytest.mark.parametrize("backend", BACKENDS)
def test_batch_shapes(backend):
    assert rj.decode(INSTANCE, LISTS[0].tolist(), backend).makespan.tolist() == MAKESPANS[0]
    schedule = rj.decode(INSTANCE, jnp.asarray(LISTS).reshape(3, 4, 14), backend)
    assert schedule.start.shape == (3, 4, 14)
    assert schedule.makespan.ravel().tolist() == MAKESPANS
    assert rj.decode(INSTANCE, LISTS[:0], backend).start.shape == (0, 14)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_batch_of_many_chunks(backend):
    assert rj.decode(INSTANCE, np.tile(LISTS, (59, 1))[:701], backend).makespan.tolist() == (MAKESPANS * 59)[:701]


@pytest.mark.parametrize("x64", [False, True])
def test_no_entry_wraps_into_a_valid_one(x64):
    lists = LISTS.astype(np.int64)
    lists[0, 3] += 2**32
    with jax.enable_x64(x64):
        for given in [lists, lists.astype(np.uint64), *([jnp.asarray(lists)] if x64 else [])]:
            schedule = rj.decode(INSTANCE, given)
            assert schedule.makespan.tolist() == [INVALID, *MAKESPANS[1:]]
            assert schedule.valid.tolist() == [False] + [True] * 11
        assert rj.decode(INSTANCE, LISTS.astype(np.uint8)).makespan.tolist() == MAKESPANS


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rj.decode(INSTANCE, LISTS[:, 1:]), r"shape \[..., 14\]"),
        (lambda: rj.decode(INSTANCE, LISTS * 1.0), "integers"),
        (lambda: rj.decode(INSTANCE, LISTS, "gpu"), "auto, native, scan"),
        (lambda: rj.decode(INSTANCE, LISTS, scheme="both"), "serial or parallel"),
        (lambda: rj.decode(INSTANCE, LISTS, durations=LISTS[:5]), "broadcast"),
        (lambda: rj.decode(rj.stack([INSTANCE]), LISTS), "vmap"),
        (lambda: rj.sweep(INSTANCE, LISTS, "exchange"), "one list"),
        (lambda: rj.sweep(INSTANCE, LISTS[0], "swap"), "exchange or relocate"),
    ],
)
def test_misuse_is_named(call, cause):
    with pytest.raises(rj.InputError, match=cause):
        call()


@pytest.mark.parametrize("backend", [*BACKENDS, "auto"])
def test_under_jit_and_nested_vmap(backend):
    def makespan(instance, one_list):
        return rj.decode(instance, one_list, backend).makespan

    nested = jax.jit(jax.vmap(jax.vmap(makespan, (None, 0)), (None, 0)))
    assert nested(INSTANCE, LISTS.reshape(3, 4, 14)).ravel().tolist() == MAKESPANS


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("kind", ["exchange", "relocate"])
def test_sweep_lists_every_move_in_scan_order(backend, kind):
    moves, neighbours = zip(*PLAIN.neighbours(LISTS[0].tolist(), kind), strict=True)
    sweep = rj.sweep(INSTANCE, LISTS[0], kind, backend)
    assert list(map(tuple, sweep.moves.tolist())) == list(moves)
    assert sweep.makespan.tolist() == [PLAIN.makespan(neighbour) for neighbour in neighbours]
    assert sweep.valid.tolist() == [PLAIN.valid(neighbour) for neighbour in neighbours]
    assert 0 < sweep.decoded < sweep.valid.sum()
    assert jax.vmap(lambda move: rj.apply_move(INSTANCE, LISTS[0], move, kind))(sweep.moves).tolist() == list(
        neighbours
    )


@needs_kernel
def test_sweep_under_jit_and_vmap():
    batched = jax.jit(jax.vmap(lambda row: rj.sweep(INSTANCE, row, "relocate").makespan))(LISTS)
    assert batched.tolist() == [rj.sweep(INSTANCE, row, "relocate").makespan.tolist() for row in LISTS]


def test_the_parallel_scheme_equals_the_reference():
    for seed in range(8):
        instance = random_instance(seed)
        plain = Plain(instance)
        for backward in [False, True]:
            lists = plain.random_lists(seed, 12)[:, :: -1 if backward else 1].copy()
            lists[0], lists[1, 0], lists[2, 3] = lists[0, ::-1].copy(), lists[1, 1], 14
            schedule = rj.decode(instance, lists, scheme="parallel", backward=backward)
            expected = [plain.decode_parallel(row, backward) for row in lists.tolist()]
            assert list(zip(schedule.start.tolist(), schedule.makespan.tolist(), strict=True)) == expected


@pytest.mark.parametrize(
    "call",
    [
        lambda instance, lists: rj.decode(instance, lists),
        lambda instance, lists: rj.decode(INSTANCE, LISTS),
        lambda instance, lists: rj.sweep(instance, lists[0], "exchange"),
        lambda instance, lists: rj.sweep(INSTANCE, lists[0], "relocate"),
    ],
)
@needs_kernel
def test_lowering_for_cuda_has_no_cpu_call(call):
    traced = jax.jit(call).trace(INSTANCE, LISTS)
    on_gpu, on_cpu = (traced.lower(lowering_platforms=(platform,)).as_text() for platform in ["cuda", "cpu"])
    assert not re.search("custom_call|callback", on_gpu)
    assert "stablehlo.while" in on_gpu
    assert "custom_call @rcpsp_" in on_cpu


def test_batches_shard_over_devices():
    script = """
import jax, numpy as np, rcpsp_jax as rj
from reference import Plain
from support import random_instance
instance = random_instance(3)
plain = Plain(instance)
lists = plain.random_lists(0, 600)
schedule = rj.decode(instance, lists, "scan")
assert len(schedule.start.sharding.device_set) == 3, schedule.start.sharding
assert schedule.makespan.tolist() == [plain.makespan(row) for row in lists.tolist()]
assert rj.decode(instance, lists[:401]).makespan.tolist() == schedule.makespan.tolist()[:401]
expected = [plain.makespan(other) for _, other in plain.neighbours(lists[0].tolist(), "relocate")]
for backend in ["scan", "auto"]:
    assert rj.sweep(instance, lists[0], "relocate", backend).makespan.tolist() == expected
found = rj.local_search(instance, lists[:7], "FBIn+Ex'")
assert found.lists.tolist() == [plain.search(row, "FBIn+Ex'") for row in lists[:7].tolist()]
assert not rj.check(instance, rj.solve(instance, max_schedules=200, initial_lists=found.lists))
"""
    done = python("-c", script, PYTHONPATH="tests", JAX_NUM_CPU_DEVICES="3", JAX_PLATFORMS="cpu")
    assert done.returncode == 0, done.stderr


@needs_kernel
def test_calls_from_several_threads():
    def work(seed):
        instance = rj.generate(60, seed=seed % 4)
        lists = rj.random_lists(seed, instance, 100)
        return (
            rj.decode(instance, lists).start.tolist(),
            rj.sweep(instance, lists[0], "relocate").makespan.tolist(),
            rj.local_search(instance, lists[:4], "FBIn+Ex'").lists.tolist(),
            rj.solve(instance, max_schedules=2000).start.tolist(),
        )

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(work, range(24)))
    assert together == [work(seed) for seed in range(24)]


def test_tracing_is_seen_where_jax_has_moved_its_internals(monkeypatch):
    importlib.import_module("jax.extend.core")
    monkeypatch.setitem(sys.modules, "jax._src.core", types.SimpleNamespace())
    for is_tracing in [tracing.is_tracing, tracing._choose_tracing_test()]:
        assert not is_tracing()
        assert jax.jit(is_tracing)()
        assert jax.vmap(lambda _, test=is_tracing: test())(np.zeros(1)).all()
