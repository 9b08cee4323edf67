import random
import textwrap

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from taur_gym import Fading, InputError, doppler_correlation
from taur_gym.channels.fading import Nakagami, Rayleigh, Rician
from tests.support import episode, make


@pytest.mark.parametrize("correlation", [0, 0.9, -0.5, 1])
@pytest.mark.parametrize(
    ("model", "amplitude"),
    [
        (Rayleigh, stats.rayleigh(scale=0.5**0.5)),
        (lambda c: Rician(3, c), stats.rice(6**0.5, scale=8**-0.5)),
        (lambda c: Nakagami(0.7, c), stats.nakagami(0.7)),
    ],
)
def test_every_frame_has_the_textbook_law(model, amplitude, correlation):
    fading, levels = model(correlation), np.array([0.01, 0.3, 0.99])
    gains, _ = fading.sample(np.random.default_rng(0), 5, 4000, None)
    for frame in (0, -1):
        assert stats.kstest(np.sqrt(gains[frame]), amplitude.cdf).pvalue > 0.001
    assert amplitude.cdf(np.sqrt(fading.quantile(levels))) == pytest.approx(levels)


def test_correlation_is_that_of_the_complex_gain_also_between_blocks():
    snr = episode(make("TimeSharing", n_users=4096, frames=10, correlation=0.8))[2]["snr"]
    matrix = np.corrcoef(snr)
    assert np.diag(matrix, 1) == pytest.approx(0.8**2, abs=0.05)
    assert np.diag(matrix, 2) == pytest.approx(0.8**4, abs=0.06)
    assert snr.mean() == pytest.approx(10 ** (1 - 0.82), rel=0.04)


class Steady(Fading):
    def __init__(self, make=np.ones):
        self.make = make

    def sample(self, rng, frames, users, state):
        return self.make((frames, users)), None


def test_shadowing_is_log_normal_and_fixed_within_an_episode():
    env = make("TimeSharing", fading=Steady(), n_users=2000, frames=6, shadowing_db=6)
    first, second = (10 * np.log10(episode(env, seed=seed)[2]["snr"]) for seed in (0, 1))
    assert (first == first[0]).all()
    assert stats.kstest(first[0], stats.norm(10 - 8.2, 6).cdf).pvalue > 0.001
    assert abs(np.corrcoef(first[0], second[0])[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("gains", "cause"),
    [
        (lambda shape: np.ones(shape[1]), "of shape"),
        (lambda shape: -np.ones(shape), "not negative"),
        (lambda shape: np.full(shape, np.nan), "finite"),
        (lambda shape: np.ones(shape, complex), "real"),
    ],
)
def test_a_faulty_channel_of_ones_own_is_named(gains, cause):
    with pytest.raises(InputError, match=f"Steady.sample .*{cause}"):
        make("TimeSharing", fading=Steady(gains)).reset()


GAINS = np.random.default_rng(0).exponential(size=(5000, 48))


class Cursor(Fading):
    gains, at = GAINS, 0

    def sample(self, rng, frames, users, state):
        self.at += frames
        return self.gains[self.at - frames : self.at, :users], None


class RewoundCursor(Cursor):
    def sample(self, rng, frames, users, state):
        self.at = self.at if state else 0
        return super().sample(rng, frames, users, state)[0], True


class LevelInSelf(Fading):
    def sample(self, rng, frames, users, state):
        if state is None:
            self.level = rng.exponential(size=users)
        return self.level * rng.exponential(size=(frames, users)), True


class LateCursor(Cursor):
    def sample(self, rng, frames, users, state):
        if (state or 0) < 300:
            return np.ones((frames, users)), (state or 0) + frames
        return super().sample(rng, frames, users, state)[0], state


FAULTY = {
    "cursor": Cursor,
    "rewound cursor": RewoundCursor,
    "level in self": LevelInSelf,
    "numpy": lambda: Steady(np.random.random),
    "python": lambda: Steady(lambda shape: np.full(shape, random.random())),
    "own generator": lambda: Steady(np.random.default_rng(0).random),
}
WITH_FADING = [
    *((task, {}) for task in ("TimeSharing", "Quantized", "DelayedFeedback", "Queued")),
    *((task, {}) for task in ("PowerControl", "MaxMin", "MultiCell")),
    *(("Ofdma", {"profile": profile, "subbands": 3}) for profile in ("flat", "independent")),
]


@pytest.mark.parametrize("fading", FAULTY.values(), ids=FAULTY)
@pytest.mark.parametrize(("task", "keywords"), WITH_FADING)
def test_a_channel_that_ignores_the_seed_is_refused(fading, task, keywords):
    before = np.random.get_state()[1:3], random.getstate()  # noqa: NPY002
    with pytest.raises(InputError, match="different gains for the same seed"):
        make(task, fading=fading(), **keywords).reset(seed=0)
    np.testing.assert_equal((np.random.get_state()[1:3], random.getstate()), before)  # noqa: NPY002


def test_a_cursor_that_shows_only_later_is_refused_then():
    env = make("TimeSharing", fading=LateCursor(), frames=600)
    env.reset(seed=0)
    with pytest.raises(InputError, match="different gains for the same seed"):
        episode(env)


@pytest.mark.parametrize(("task", "keywords"), WITH_FADING)
def test_the_replay_that_the_refusal_shows_gives_equal_gains_for_equal_seeds(task, keywords):
    with pytest.raises(InputError) as refusal:
        make("TimeSharing", fading=Cursor()).reset()
    shown = {"np": np}
    exec(textwrap.dedent(str(refusal.value).split("\n\n")[1]), shown)
    links = 36 if task == "MultiCell" else 12 if "independent" in keywords.values() else 4
    replay = type("Replay", (Fading,), {"gains": GAINS[:, :links], "sample": shown["sample"]})()
    keywords = {"fading": replay, "frames": 5} | keywords
    keywords |= {} if task == "MultiCell" else {"n_users": 4}
    env = make(task, **keywords)
    first, again, other = (episode(env, seed=seed)[2]["snr"] for seed in (1, 1, 0))
    envs = gym.make_vec(f"taur_gym/{task}-v0", 2, **keywords)
    envs.reset(seed=0)
    together = [envs.step(envs.action_space.sample())[4]["snr"][1] for _ in range(5)]
    assert (first == again).all()
    assert first == pytest.approx(np.array(together))
    assert (first != other).all()


def test_doppler_correlation_matches_a_sum_of_paths():
    shift = 2 * np.pi * 30 / (299_792_458 / 3.5e9) * 5e-4
    paths = np.exp(1j * shift * np.cos(np.linspace(0, 2 * np.pi, 100, endpoint=False)))
    assert doppler_correlation(30, 3.5e9, 5e-4) == pytest.approx(paths.mean().real)
    with pytest.raises(InputError, match="in Hz"):
        doppler_correlation(30, 3.5, 5e-4)
