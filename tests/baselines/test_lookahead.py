import numpy as np
import pytest
from scipy.stats import poisson

from taur_baselines.episodes import Episodes
from taur_baselines.policies.registry import make_policy
from taur_baselines.rollout import play
from taur_baselines.tasks.queued.queue_value import QueueValue
from taur_baselines.tasks.queued.solver.lookahead import ValueCurves, lookahead_shares
from taur_baselines.tasks.queued.solver.priced import PricedQueue, Users
from taur_gym import LogUtility
from taur_gym.tasks import make_task
from tests.support import Sqrt


@pytest.mark.parametrize("price", [0.2, 1.5])
def test_the_priced_program_agrees_with_plain_value_iteration(price):
    utility, frames, step = LogUtility(0.1), 30, 0.01
    capacity, moves = np.array([0.3, 2.0]), np.array([[0.8, 0.2], [0.2, 0.8]])
    nodes = np.arange(201)
    left = nodes[:, None] - nodes
    allowed = (left >= 0) & (nodes * step <= capacity[:, None, None])
    shares = nodes * step / capacity[:, None]
    arrive = np.zeros((201, 201))
    for count in range(10):
        arrive[np.minimum(nodes + 100 * count, 200), nodes] += poisson.pmf(count, 0.2)
    value, time, mean_value = np.zeros((3, 2, 201))
    for _ in range(frames):
        mean_value += (value - value[:, :1]) / frames
        earned = (utility(nodes * step) - price * shares)[:, None] + value[:, left]
        options = np.where(allowed, earned, -np.inf)
        sent = options.argmax(axis=2)
        used = np.take_along_axis(shares, sent, 1) + np.take_along_axis(time, nodes - sent, 1)
        value, time = moves @ options.max(axis=2) @ arrive, moves @ used @ arrive

    queue = PricedQueue(1.0, 2.0, frames)
    user = Users(
        np.array([0.2]), capacity[None], moves[None], utility.derivative(queue.rates)[None]
    )
    slopes, used = queue.solve(user, np.array([price]))
    ours = ValueCurves(queue.backlogs, slopes[0])(step * nodes[:, None, None].repeat(2, axis=2))
    assert pytest.approx(mean_value, rel=0.02) == ours[:, 0].T
    assert used[0, 0] == pytest.approx(time[:, 0].mean() / frames, rel=0.02)


@pytest.mark.parametrize("utility", [LogUtility(0.1), Sqrt()])
def test_two_users_get_the_best_split_whether_or_not_they_want_the_whole_frame(utility):
    rng = np.random.default_rng(0)
    capacity = rng.exponential(1, (300, 2)) * (rng.random((300, 2)) > 0.1)
    backlog = rng.uniform(0, 2, (300, 2)) * (rng.random((300, 2)) > 0.1)
    grid = np.linspace(0, 2, 9)
    value = ValueCurves(grid, rng.uniform(0, 4, (300, 2, 1)) / (1 + grid))

    def worth(shares):
        rates = np.minimum(shares * capacity, backlog)
        return (utility(rates) + value(backlog - rates)).sum(axis=-1)

    shares = lookahead_shares(capacity, backlog, utility, value)
    assert shares.min() >= 0
    assert shares.sum(axis=1) == pytest.approx(1)
    splits = np.linspace([[0, 1]], [[1, 0]], 501)
    shortfall = worth(splits).max(axis=0) - worth(shares)
    assert shortfall.max() < 1e-3


def test_a_backlog_is_worth_more_on_a_good_channel_that_lasts():
    task = make_task("Queued-v0", {"n_users": 4, "load": 0.3, "correlation": 0.95})
    curves = QueueValue(task).curves(task.channel.mean_snr[None], np.array([[0.1, 0.5, 1, 3]]))
    assert (np.diff(curves(np.full((1, 4), 2.0))) > 0).all()


@pytest.mark.parametrize(
    ("keywords", "least"),
    [
        ({}, 1),
        ({"mean_snr_db": [0, 5, 10, 20], "load": [0.1, 0.4, 0.2, 0.3], "correlation": 0.9}, 1),
        ({"shadowing_db": 8, "utility": "exponential"}, 1),
        ({"trace": "sample"}, 1),
        ({"n_users": 2}, 0.9),
    ],
)
def test_lookahead_gains_as_much_over_equal_shares_as_paced(keywords, least):
    task = make_task("Queued-v0", {"frames": 100} | keywords)
    episodes = Episodes.plan(task, 16, 0)
    equal, paced, lookahead = (
        sum(episode["utilities"].sum() for episode in play(make_policy(name, task), episodes))
        for name in ("equal", "paced", "lookahead")
    )
    assert lookahead - equal > least * (paced - equal) > 0
