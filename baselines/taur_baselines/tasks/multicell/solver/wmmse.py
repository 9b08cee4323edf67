"""Weighted minimum mean square error (WMMSE) power control."""

import numpy as np

from taur_baselines.tasks.multicell.solver.schedule import Schedule
from taur_gym.support.arrays import Floats
from taur_gym.tasks.multicell.interference import Links
from taur_gym.utility import Utility

ROUNDS = 200


def wmmse(links: Links, utility: Utility, rounds: int = ROUNDS) -> Floats:
    """The best powers, `[frames, cells]`, that `rounds` rounds from full power pass through.

    A round shares each cell's time at the present powers, weights each user's capacity by `ρ·U′(r)`
    and updates receivers, error weights and amplitudes once. With one user in each cell and a
    straight utility it is the classic algorithm, which rises to a stationary point of the sum rate.
    """
    power = np.ones(links.own.shape[:2])
    best, best_value = power, np.full(len(power), -np.inf)
    for _ in range(rounds + 1):
        interference = links.interference(power)
        schedule = Schedule.at(links.sinr(power, interference), utility)
        best = np.where((schedule.value >= best_value)[:, None], power, best)
        best_value = np.maximum(best_value, schedule.value)
        # With the receiver u and the error weight w = 1 + SINR, these are α·w·u/(h·v) and α·w·u².
        linear = schedule.weights / (1 + interference)
        square = linear * schedule.sinr / (1 + schedule.sinr)
        wanted = np.einsum("fku,fku->fk", linear, links.own)
        heard = np.einsum("fku,fku->fk", square, links.own) + links.harm(square)
        power = np.where(heard > 0, np.minimum(power * (wanted / heard) ** 2, 1.0), power)
    return best
