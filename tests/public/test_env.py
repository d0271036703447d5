"""Stacks, the environment and scenarios, inside callers' transformations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import INVALID, Plain
from support import BACKENDS, random_instance

import rcpsp_jax as rj

MIXED = [random_instance(0, 14, 4), random_instance(1, 5, 0), random_instance(2, 9, 2, 100_000, 10**6)]


def rollout(instance, actions):
    return jax.lax.scan(lambda state, action: rj.env.step(instance, state, action), rj.env.reset(instance), actions)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_stack_decodes_like_its_members_and_compiles_once(backend):
    traces = []

    @jax.jit
    @jax.vmap
    def run(instance):
        traces.append(1)
        lists = rj.random_lists(0, instance, 9)
        return lists, rj.decode(instance, lists, backend)

    for instances in [MIXED, [random_instance(seed, 12, 3, 40, 900) for seed in range(3)]]:
        stacked = rj.stack(instances, num_activities=14, num_resources=4)
        assert stacked.activity_mask.sum(1).tolist() == [instance.num_activities for instance in instances]
        assert stacked.resource_mask.sum(1).tolist() == [instance.num_resources for instance in instances]
        lists, schedules = run(stacked)
        for instance, rows, starts in zip(instances, lists.tolist(), schedules.start.tolist(), strict=True):
            plain = Plain(instance)
            for row, start in zip(rows, starts, strict=True):
                assert start[: plain.n] == plain.decode([a for a in row if a < plain.n])[0]
    assert len(traces) == 1


def test_padding_comes_last_and_changes_no_probability():
    instance = MIXED[2]
    padded = jax.tree.map(lambda array: array[0], rj.stack([instance], num_activities=14))
    logits = jnp.arange(14.0) / 3
    lists, log_probs = rj.sample_lists(0, padded, logits, 20)
    assert (lists[:, :9] < 9).all()
    assert np.allclose(log_probs, rj.log_prob(instance, logits[:9], lists[:, :9]), atol=1e-5)
    assert rj.prioritize(padded, logits)[:9].tolist() == rj.prioritize(instance, logits[:9]).tolist()
    assert rollout(padded, lists[0, :9])[0].done
    assert not rollout(padded, lists[0, :8])[0].done


@pytest.mark.parametrize("shape", [(14, 4, 10, 20), (6, 0, 9, 1), (40, 3, 100_000, 10**6)])
def test_a_rollout_equals_decoding_its_list(shape):
    run = jax.jit(jax.vmap(rollout, (None, 0)))
    for seed in range(4):
        instance = random_instance(seed, *shape)
        plain = Plain(instance)
        lists = plain.random_lists(seed, 5)
        state, rewards = run(instance, lists)
        expected = [plain.decode(row) for row in lists.tolist()]
        assert list(zip(state.start.tolist(), (-rewards.sum(1)).tolist(), strict=True)) == expected
        assert state.order.tolist() == lists.tolist()
        assert state.done.all()


def test_masks_and_ineligible_actions():
    instance = MIXED[0]
    plain, state, taken = Plain(instance), rj.env.reset(instance), []
    for action in np.random.default_rng(0).integers(-2, 16, 14).tolist():
        eligible = [a for a in range(14) if a not in taken and set(plain.predecessors[a]) <= set(taken)]
        assert np.flatnonzero(state.mask).tolist() == eligible
        state, _ = rj.env.step(instance, state, action)
        taken.append(action if action in eligible else eligible[0])
        assert state.replaced == (action not in eligible)
    assert state.start.tolist() == plain.decode(taken)[0]
    after, reward = rj.env.step(instance, state, 0)
    assert reward == 0
    assert jax.tree.all(jax.tree.map(np.array_equal, after, state))


def test_graph():
    graphs = jax.vmap(lambda instance: rj.env.graph(instance, 60))(rj.stack(MIXED))
    for instance, senders, receivers, mask in zip(MIXED, *map(np.asarray, graphs[:3]), strict=True):
        assert np.array_equal(np.stack([senders, receivers], 1)[mask], instance.precedences)
    assert rj.env.graph(MIXED[0]).mask.tolist() == [True] * len(MIXED[0].precedences)
    with pytest.raises(rj.InputError, match="max_edges"):
        rj.env.graph(MIXED[0], 1)


@pytest.mark.parametrize("backend", BACKENDS)
def test_scenarios_far_longer_than_the_instance(backend):
    instance = MIXED[0]
    order = Plain(instance).random_lists(0, 1)[0]
    random = np.random.default_rng(0)
    durations = random.integers(0, 10, (1100, 14)) * random.choice([1, 1, 4, 10**6], (1100, 1))
    durations[0, 0], durations[1], durations[2, 0] = -1, 2**30, 2**40
    schedule = rj.decode(instance, order, backend, durations=durations)
    assert schedule.makespan[:3].tolist() == [INVALID] * 3
    assert schedule.start[3::7].tolist() == [Plain(instance, row).decode(order.tolist())[0] for row in durations[3::7]]


@pytest.mark.parametrize("x64", [False, True])
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.slow
def test_a_training_step_under_jit_vmap_scan_and_grad(backend, x64):
    def loss(logits, instance):
        lists, log_probs = rj.sample_lists(jax.random.key(0), instance, logits, 4)
        makespan = rj.decode(instance, lists, backend).makespan
        greedy = rj.decode(instance, rj.prioritize(instance, logits), backend).makespan
        returns = jax.vmap(rollout, (None, 0))(instance, lists)[1].sum(1)
        return ((makespan / greedy - 1) * log_probs).mean(), (lists, makespan, greedy, returns)

    @jax.jit
    def train(logits, instances):
        def step(logits, _):
            gradient, facts = jax.vmap(jax.grad(loss, has_aux=True))(logits, instances)
            return logits - gradient, (gradient, facts)

        return jax.lax.scan(step, logits, length=2)[1]

    with jax.enable_x64(x64):
        stacked = rj.stack(MIXED)
        gradients, (lists, makespan, greedy, returns) = train(jnp.zeros((3, 14)), stacked)
        assert makespan.dtype == np.int32
        assert np.array_equal(returns, -makespan)
        assert makespan[1, 0].tolist() == [Plain(MIXED[0]).makespan(row) for row in lists[1, 0].tolist()]
        weights = makespan[0, 0] / greedy[0, 0] - 1
        expected = jax.grad(lambda x: (weights * rj.log_prob(MIXED[0], x, lists[0, 0])).mean())(jnp.zeros(14))
        assert np.abs(expected).max() > 0
        assert np.allclose(gradients[0, 0], expected, atol=1e-6)
        assert not gradients[:, 1, 5:].any()
