import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from taur_baselines import make_policy
from taur_baselines.episodes import Episodes
from taur_baselines.rollout import play
from taur_baselines.scoring.evaluator import Evaluator
from taur_baselines.tasks.deadline import rules
from taur_baselines.tasks.deadline.bound import solve_deadline
from taur_baselines.tasks.deadline.lookahead import Lookahead
from taur_baselines.tasks.deadline.packet_value import Market, PacketValue, value_at
from taur_baselines.tasks.own.hindsight import certified_bound, episode_of
from taur_gym.core.actions import shares_of
from taur_gym.tasks import make_task
from tests.support import random_trace, trace_of

CELLS = [
    {},
    {"packet": [0.1, 1.5], "deadline": [1, 30], "worth": [0.3, 9], "traffic": "periodic"},
    {"full_buffer_users": 0, "traffic": "bursty", "shadowing_db": 8},
    {"packet_users": 0},
    {"arrivals": [[3, 0], [0, 9], [1, 1]], "packet": 0.2, "full_buffer_users": 1},
    {"trace": trace_of(random_trace(60, 4).snr * [1, 0, 1, 0])},
    {"packet": 1e-3, "worth": 1e4, "mean_snr_db": [-60, 90, -60, 90]},
    {"arrival": 0, "mean_snr_db": -200},
]


def task_of(**keywords):
    return make_task("Deadline-v0", keywords)


def played(policy, count=1):
    return list(play(policy, Episodes.plan(policy.task, count, 0)))


def earned(policy, count=1):
    return np.array([one["reward"].mean() for one in played(policy, count)])


def untuned(task):
    indices = [rules.ProportionalFair, rules.LargestWeightedDelay, rules.ExponentialFair]
    return [
        Lookahead(task, np.array([0.4, 0.1])),
        rules.EarliestDeadline(task),
        rules.MaxWeight(task, np.zeros(2)),
        *(kind(task, np.zeros(2), served=True) for kind in indices),
    ]


def whole_packet_optimum(task, episode):
    """An integer program: a packet pays only if it is whole, in whichever order they are sent."""
    capacity = np.log2(1 + episode["snr"])
    frames, packets = len(capacity), np.argwhere(episode["arrivals"])
    count = len(packets)
    time, bits = np.tile(np.eye(frames), count), np.zeros((count, count, frames))
    for index, (born, user) in enumerate(packets):
        life = slice(born, born + task.deadline[user])
        bits[index, index, life] = capacity[life, user] / task.packet[user]
    spare = (capacity / task.mean_capacity)[:, task.packet_users :].max(axis=1)
    matrix = np.block(
        [[time, np.zeros((frames, count))], [-bits.reshape(count, -1), np.eye(count)]]
    )
    found = milp(
        np.concatenate([np.tile(spare, count), -task.worth[packets[:, 1]]]),
        constraints=LinearConstraint(matrix, ub=np.repeat([1, 0], [frames, count])),
        integrality=np.repeat([0, 1], [count * frames, count]),
        bounds=Bounds(0, 1),
    )
    return (spare.sum() - found.fun) / frames


@pytest.mark.parametrize("keywords", CELLS[:6])
def test_the_bound_agrees_with_cvxpy(keywords):
    task = task_of(frames=20, **keywords)
    (episode,) = played(make_policy("equal", task))
    ours, theirs = (
        solve_deadline(task, episode),
        certified_bound(task, episode_of(task, episode))[1],
    )
    assert ours.value - 1e-6 <= theirs <= ours.value + ours.gap + 1e-5
    assert ours.gap < 1e-4 * ours.value
    assert ours.shares.sum(axis=1) == pytest.approx(1)


def test_the_bound_lies_a_little_above_an_integer_program():
    task = task_of(frames=10, deadline=[2, 3, 4], packet=[0.9, 0.5, 1.5], full_buffer_users=2)
    episodes = played(make_policy("equal", task), 4)
    bounds = np.array([solve_deadline(task, one).value for one in episodes])
    exact = np.array([whole_packet_optimum(task, one) for one in episodes])
    assert (exact <= bounds + 1e-7).all()
    assert 0.85 < exact.sum() / bounds.sum() < 0.999


@pytest.mark.parametrize("keywords", CELLS)
def test_no_rule_beats_the_bound_in_any_episode(keywords):
    task = task_of(frames=15, **keywords)
    solved = [solve_deadline(task, one) for one in played(make_policy("equal", task), 3)]
    for rule in untuned(task):
        assert (earned(rule, 3) <= [one.value + one.gap + 1e-12 for one in solved]).all()


def test_the_bound_holds_for_a_schedule_that_lives_on_the_tolerance():
    keywords = {"packet": 1 + 9e-6, "arrival": 1, "deadline": 1, "full_buffer_users": 0}
    task = task_of(trace=trace_of(np.ones((5, 1))), snr_gap_db=0, **keywords)
    (episode,) = played(make_policy("equal", task))
    solution = solve_deadline(task, episode)
    assert solution.value < episode["reward"].mean() == 4 <= solution.value + solution.gap


def test_each_rule_serves_in_the_order_of_its_formula():
    task = task_of(deadline=[3, 5, 8, 8], packet=0.9, full_buffer_users=2)
    simulator, rng = task.simulator(64), np.random.default_rng(0)
    simulator.reset(np.arange(64), [rng] * 64, None)
    for _ in range(9):
        simulator.step(task.layout.actions.random(64, rng).astype(float))
    observations = simulator.observe()
    rows, where = task.layout.batch(observations).astype(float), task.layout.where
    rate, waiting = rows[..., 0] ** 2, rows[..., where["waiting"]]
    queue, left = waiting.sum(axis=2) * 0.9, (waiting > 0).argmax(axis=2)
    delay, fair = (task.deadline - left) * (queue > 0), rate / task.mean_capacity
    weighted = np.e * delay / task.deadline
    mean = weighted.sum(axis=1, keepdims=True) / np.count_nonzero(queue, axis=1, keepdims=True)
    weight = np.log(0.9 / 4)  # which cancels the worth of a bit
    indices = {
        rules.ProportionalFair(task, [weight]): fair,
        rules.LargestWeightedDelay(task, [weight + 1]): weighted * fair,
        rules.ExponentialFair(task, [weight, 1]): np.exp((weighted - mean) / (1 + mean**0.5))
        * fair,
        rules.MaxWeight(task, [weight, 0]): queue / 0.9 * rate,
        rules.EarliestDeadline(task): 1000 - 10 * left + rate / 100,
    }
    for rule, index in indices.items():
        index, expected = np.where(task.full_buffer, fair, index), np.zeros(rate.shape)
        for env, order in enumerate(np.argsort(-index)):
            for user in order:
                need = queue[env, user] / rate[env, user] if user < 4 else 1
                expected[env, user] = min(need, 1 - expected[env].sum())
        shares = shares_of(rule.predict(observations)[0].astype(float))
        assert shares == pytest.approx(expected, abs=1e-6), rule


def test_a_packets_value_is_that_of_a_search_over_all_plans():
    # On a steady channel that carries half a packet in a frame, at a steady price of 1.
    keywords = {"packet": 2.0, "deadline": 4, "worth": 1.6, "snr_gap_db": 0}
    task = task_of(trace=trace_of(np.ones((50, 2))), **keywords)
    value, ones = PacketValue(task, Market(task), 1.0, 0.0), np.ones((1, 2))
    for left, rest in itertools.product(range(4), (0.25, 0.5, 0.75, 1)):
        plans = itertools.product((0, 0.5, 1), repeat=left)
        best = max(1.6 * (sum(plan) / 2 >= rest) - sum(plan) for plan in plans)
        curves = value.curves(ones, ones, ones[0, :1], np.array([[[left]]]))
        assert value_at(curves, np.array([[[rest]]])).item() == pytest.approx(best)


def test_rules_play_under_every_form_of_action():
    by_form = {
        form: [earned(rule, 4).mean() for rule in untuned(task_of(frames=40, action=form))[:3]]
        for form in ("shares", "priorities", "user")
    }
    assert by_form["priorities"][1:] == pytest.approx(by_form["shares"][1:], rel=1e-5)
    assert all(np.argmax(values) == 0 for values in by_form.values())


def test_tuning_finds_a_better_weight_than_its_start():
    task = task_of(frames=15, packet=0.3, worth=0.3, deadline=15)
    tuned, start = make_policy("max-weight", task), rules.MaxWeight(task, [0, -0.5])
    assert earned(tuned, 32).mean() > earned(start, 32).mean() + 0.01


@pytest.mark.slow
def test_the_scores_on_the_defaults():
    evaluator = Evaluator(task_of(), 48)
    scores = {name: evaluator.score(name, name).score for name in ("lookahead", *rules.CLASSIC)}
    assert evaluator.scale.equal.mean() == pytest.approx(4.41, rel=0.03)
    assert evaluator.scale.top.mean() == pytest.approx(9.37, rel=0.03)
    assert scores.pop("lookahead") >= 0.89
    assert scores.pop("edf") > 0.57
    assert scores == pytest.approx(
        {"exp-pf": 0.824, "m-lwdf": 0.809, "pf": 0.820, "max-weight": 0.799}, abs=0.003
    )
    # Tuning is not what holds the weakest back: no weight does better even on these episodes.
    others = (rules.MaxWeight(evaluator.task, np.array([w, -0.5])) for w in (-1.5, -1, -0.5, 0))
    assert max(evaluator.score(one, "").score for one in others) < scores["max-weight"] + 0.002
