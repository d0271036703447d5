"""`decode` and `justify` as callers use them: shapes, types and transformations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import INVALID, Plain
from support import BACKENDS, random_instance

import rcpsp_jax as rj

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
        (lambda: rj.decode(INSTANCE, [[0] * 14, [0]]), "rectangular"),
        (lambda: rj.decode(INSTANCE, None), "must hold numbers"),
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


@pytest.mark.parametrize("backend", [*BACKENDS, "auto"])
@pytest.mark.slow
def test_vmap_takes_an_empty_batch(backend):
    nobody = jax.tree.map(lambda array: array[:0], rj.stack([INSTANCE]))
    for instance, axis in [(INSTANCE, None), (nobody, 0)]:

        def results(instance, row):
            return (
                rj.decode(instance, row, backend).start,
                rj.decode(instance, row, backend, scheme="parallel").start,
                rj.decode(instance, row, backend, durations=row).start,
                rj.justify(instance, row, backend),
                rj.repair(instance, row),
            )

        assert [array.shape for array in jax.vmap(results, (axis, 0))(instance, LISTS[:0])] == [(0, 14)] * 5


@pytest.mark.parametrize("backend", BACKENDS)
def test_justify_equals_the_reference(backend):
    justify = jax.jit(jax.vmap(lambda instance, row: rj.justify(instance, row, backend), (None, 0)))
    for seed in range(6):
        instance = random_instance(seed)
        lists = Plain(instance).random_lists(seed, 12)
        expected = [Plain(instance).fbi(row) for row in lists.tolist()]
        lists[0] = expected[0] = [0] * 14
        assert justify(instance, lists).tolist() == expected
    assert rj.justify(instance, lists.reshape(3, 4, 14), backend).reshape(12, 14).tolist() == expected
    assert rj.justify(instance, lists[:0], backend).shape == (0, 14)
