"""The last frames of MaxMin's `lookahead`."""

import numpy as np
import pytest

from taur_baselines import solve_tumm
from taur_baselines.episodes import Episodes, Purpose
from taur_baselines.rollout import play
from taur_baselines.tasks.max_min.levelling import levelling_shares
from taur_baselines.tasks.max_min.rules import Lookahead, worst_utility
from taur_gym import LogUtility
from taur_gym.support.arrays import capacity_of
from taur_gym.tasks import make_task
from tests.support import Sqrt, make

pytestmark = pytest.mark.filterwarnings("error")


def untuned(episodes, **keywords):
    task = make_task("MaxMin-v0", {"n_users": 3} | keywords)
    return Lookahead(task, tuned=False), Episodes.plan(task, episodes, 0, Purpose.VALIDATION)


@pytest.mark.parametrize("utility", [LogUtility([0.05, 0.3, 2]), Sqrt()])
def test_levelling_shares_are_worth_nearly_what_exhaustive_search_finds(utility):
    rng = np.random.default_rng(0)
    capacity, weights = rng.exponential(2, (6, 3)), rng.uniform(0.2, 1, (6, 3))
    reach = np.geomspace(0.3, 100, 6)[:, None] * rng.uniform(0.7, 1.3, (6, 3))
    ours = levelling_shares(capacity, utility, np.log(weights), reach)
    assert (ours.min() >= 0, ours.sum(axis=1)) == (True, pytest.approx(1))

    def worth(shares):
        return (weights * reach * -np.expm1(-utility(shares * capacity) / reach)).sum(axis=-1)

    splits = np.array([(a, b, 100 - a - b) for a in range(101) for b in range(101 - a)]) / 100
    assert worth(ours) == pytest.approx(worth(splits[:, None]).max(axis=0), rel=1e-3)


def test_levelling_gives_nothing_to_a_dead_channel_and_still_fills_a_dead_frame():
    capacity, alike = np.array([[0.0, 2.0], [0.0, 0.0]]), np.ones((2, 2))
    shares = levelling_shares(capacity, LogUtility(), alike, alike)
    assert shares == pytest.approx(np.array([[0, 1], [0.5, 0.5]]))


def test_lookahead_splits_an_only_frame_nearly_as_the_optimum_does():
    rule, episodes = untuned(8, frames=1)
    played = list(play(rule, episodes))
    best = [solve_tumm(capacity_of(one["snr"]), rule.utility).value for one in played]
    assert 0.95 * sum(best) < sum(map(worst_utility, played)) <= sum(best)


def test_levelling_the_last_frames_raises_the_worst_user():
    rule, episodes = untuned(32, frames=20)
    levelled = sum(map(worst_utility, play(rule, episodes)))
    rule.LAST_FRAMES = 0
    assert levelled > 1.01 * sum(map(worst_utility, play(rule, episodes)))


def test_lookahead_plays_a_batch_as_its_rows_though_only_some_near_their_end():
    keywords = {"n_users": 3, "frames": 12, "correlation": 0.9, "shadowing_db": 6}
    rule, env, batch = untuned(1, **keywords)[0], make("MaxMin", **keywords), []
    for seed, frames in enumerate([1, 11]):
        seen = env.reset(seed=seed)[0]
        for _ in range(frames):
            seen = env.step(rule.predict(seen)[0])[0]
        batch.append(seen)
    apart = np.array([rule.predict(seen)[0] for seen in batch])
    assert rule.predict(np.array(batch))[0] == pytest.approx(apart)
