"""The bound on causal policies, against dynamic programs that try every rate."""

import itertools

import numpy as np
import pytest
from scipy.stats import poisson

from taur_baselines.tasks.queued.solver.ceiling import Effort, expected_utility_bound
from taur_baselines.tasks.queued.solver.lattice import (
    Lattice,
    QueueModel,
    best_steps,
    gain_atoms,
    running_sum,
)
from taur_baselines.tasks.queued.solver.relaxation import Relaxation
from taur_gym import LogUtility
from taur_gym.channels.fading import Rayleigh
from tests.support import Sqrt


def arrival_matrix(load, packet_steps, size, step):
    """From a value after a frame's arrivals to its expectation before them."""
    matrix, nodes = np.zeros((size + 1, size + 1)), np.arange(size + 1)
    for count in range(60):
        chance = poisson.pmf(count, load / (packet_steps * step))
        matrix[nodes, np.minimum(nodes + count * packet_steps, size)] += chance
    return matrix


def best_for_two(cell, step):
    """The most that a causal policy with rates in steps of `step` can expect, per frame."""
    size = round(cell.buffer / step)
    first, second = (
        arrival_matrix(load, round(cell.packet / step), size, step) for load in cell.load
    )
    rates = step * np.arange(size + 1)
    utility = cell.utility(np.column_stack([rates, rates]))
    pairs = list(itertools.product(*np.log2(1 + np.outer(cell.mean_snr, cell.gains))))
    value = np.zeros((size + 1, size + 1))
    for _ in range(cell.frames):
        mean = np.zeros(value.shape)
        for one, two in pairs:
            best = np.full(value.shape, -np.inf)
            for i, j in np.argwhere(rates[:, None] / one + rates / two <= 1 + 1e-12):
                earned = utility[i, 0] + utility[j, 1] + value[: size + 1 - i, : size + 1 - j]
                np.maximum(best[i:, j:], earned, out=best[i:, j:])
            mean += best / len(pairs)
        value = first @ mean @ second.T
    return value[0, 0] / cell.frames


@pytest.mark.parametrize(
    ("utility", "load"), [(LogUtility([0.1, 0.3]), [0.4, 0.25]), (LogUtility(1.0), [0.5, 0.5])]
)
def test_the_bound_lies_just_above_the_best_causal_policy_of_two_users(utility, load):
    mean_snr, gains, load = np.array([1.0, 1.0]), 2 ** np.array([0.4, 1.0]) - 1, np.array(load)
    cell = QueueModel(utility, mean_snr, gains, load, packet=0.5, buffer=1.0, frames=10)
    exact = best_for_two(cell, step=0.02)
    rng = np.random.default_rng(0)
    capacity = np.log2(1 + mean_snr * rng.choice(gains, (10, 400, 2)))
    arrivals = 0.5 * rng.poisson(load / 0.5, capacity.shape)
    relaxation = min(
        (Relaxation(Lattice(cell, 200), price) for price in np.linspace(0, 1.5, 11)),
        key=Relaxation.unseen,
    )
    effort = Effort(200, 400, rounds=8, search_nodes=100, most_values=20)
    bound = expected_utility_bound(relaxation, capacity, arrivals, 1.0, effort)
    assert exact <= bound < 1.02 * exact
    assert bound < (exact + relaxation.unseen() / cell.frames) / 2


@pytest.mark.parametrize(("utility", "price"), [(LogUtility(0.1), 0.1), (Sqrt(), 1.0)])
def test_every_lattice_bounds_one_user_and_a_fine_one_does_so_closely(utility, price):
    # 150 frames are more than the bound solves, and no coarse lattice fits both packet and buffer.
    step, size, frames, quantile = 0.005, 230, 150, Rayleigh().quantile
    rates, left = step * np.arange(size + 1), np.subtract.outer(*[np.arange(size + 1)] * 2)
    capacity = np.log2(1 + 0.8 * quantile((np.arange(40) + 0.5) / 40))[:, None]
    earned = np.where(rates <= capacity, utility(rates) - price * rates / capacity, -np.inf)
    value, arrive = np.zeros(size + 1), arrival_matrix(0.3, 70, size, step)
    for _ in range(30):
        kept = np.where(left >= 0, value[left], -np.inf)
        value, earlier = arrive @ (earned[:, None] + kept).max(axis=2).mean(axis=0), value
    exact = value[0] + (frames - 30) * (value - earlier).min() + frames * price

    one = np.ones(1)
    cell = QueueModel(utility, 0.8 * one, gain_atoms(quantile), 0.3 * one, 0.35, 1.15, frames)
    bounds = [Relaxation(Lattice(cell, nodes), price).unseen() for nodes in (2, 7, 40, 800)]
    assert exact < bounds[3] < bounds[2] < bounds[1] < bounds[0]
    assert bounds[3] < 1.015 * exact


def test_merged_steps_are_exact_for_concave_functions_and_never_too_low():
    rng, left = np.random.default_rng(0), np.subtract.outer(np.arange(13), np.arange(7))
    for concave in [False, True] * 20:
        sending, keeping = rng.normal(size=6), rng.normal(size=12)
        if concave:
            sending, keeping = np.sort(sending)[::-1], np.sort(keeping)[::-1]
        sums = running_sum(0, sending) + running_sum(0, keeping)[left]
        best = np.where(left >= 0, sums, -np.inf).max(axis=1)
        excess = running_sum(0, best_steps(sending, keeping)) - best
        assert excess.min() > -1e-12
        assert not concave or excess.max() < 1e-12


def test_the_lattices_utility_lies_above_the_true_one_between_the_nodes():
    cell = QueueModel(Sqrt(), np.ones(1), np.ones(1), np.ones(1), 1.0, 2.0, 1)
    lattice, rates = Lattice(cell, 10), np.linspace(0, 2, 1001)
    ours = np.interp(rates / lattice.step, np.arange(lattice.size + 1), lattice.utility[0])
    assert (ours >= cell.utility(rates) - 1e-12).all()
