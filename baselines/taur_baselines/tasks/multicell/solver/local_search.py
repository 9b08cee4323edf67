"""Local search over the cells' powers, and the best of many such searches."""

import numpy as np

from taur_baselines.tasks.multicell.solver.schedule import Schedule
from taur_gym.support.arrays import Floats, from_db
from taur_gym.tasks.multicell.interference import Links
from taur_gym.utility import Utility

_STEPS = 60
_LONGEST_STEP = 3.0  # in the logarithm of a power


def climb(
    links: Links, utility: Utility, power: Floats, steps: int = _STEPS, precision: float = 1e-7
) -> tuple[Floats, Floats]:
    """Powers `[frames, cells]` uphill of `power`, and their value. A silent cell stays silent.

    This is interference pricing with exact prices. Each cell weighs what more power earns its own
    users against what it costs all others, and multiplies its power by their ratio, raised to an
    exponent that grows while the direction holds. Only steps that gain are kept. A frame is done
    when a step promises less than `precision` of the users' room.
    """
    power = power / np.maximum(power.max(axis=1, keepdims=True), 1e-300)
    best, (value, pull, room) = power.copy(), _slopes(links, utility, power)
    values, rows, exponent = value.copy(), np.arange(len(power)), np.ones(power.shape)
    for _ in range(steps):
        step = np.clip(exponent * pull, -_LONGEST_STEP, _LONGEST_STEP)
        going = np.einsum("fk,fk->f", step, pull * room) > precision * room.sum(axis=1)
        if not going.any():
            break
        if going.mean() < 0.75:
            links = links[going]
            rows, power, value, pull, room, exponent, step = (
                array[going] for array in (rows, power, value, pull, room, exponent, step)
            )
        tried = np.minimum(power * np.exp(step), 1.0)
        tried /= tried.max(axis=1, keepdims=True)
        new_value, new_pull, new_stakes = _slopes(links, utility, tried)
        gained = (new_value > value)[:, None]
        exponent *= np.where(gained, np.where(new_pull * pull > 0, 2.0, 0.5), 0.25)
        value = np.maximum(value, new_value)
        power, pull = np.where(gained, tried, power), np.where(gained, new_pull, pull)
        room = np.where(gained, new_stakes, room)
        best[rows], values[rows] = power, value
    return best, values


def search_widely(links: Links, utility: Utility) -> tuple[Floats, Floats]:
    """The best of `4·(cells + 1)` climbs: powers `[frames, cells]`, and their value.

    The first starts at full power, and half start anywhere down to −50 dB. The rest start at the
    best powers so far, with about three cells moved. The random numbers are fixed.
    """
    frames, cells, _ = links.own.shape
    best, value = climb(links, utility, np.ones((frames, cells)))
    rng, starts = np.random.default_rng(0), 4 * (cells + 1)
    for index in range(1, starts if cells > 1 else 1):
        moved = (2 * index <= starts) | (rng.random(cells) < 3 / cells)
        start = np.where(moved, from_db(-50 * rng.random(cells)), best)
        power, new_value = climb(links, utility, start, steps=15, precision=1e-4)
        best = np.where((new_value > value)[:, None], power, best)
        value = np.maximum(value, new_value)
    return climb(links, utility, best)


def _slopes(links: Links, utility: Utility, power: Floats) -> tuple[Floats, Floats, Floats]:
    """The value, and each cell's `ln(gain / harm)` and `gain + harm` from a rise in log-power."""
    interference = links.interference(power)
    schedule = Schedule.at(links.sinr(power, interference), utility)
    room = schedule.room
    gain, harm = np.einsum("fku->fk", room), power * links.harm(room / (1 + interference))
    pull = np.clip(np.log((gain + 1e-300) / (harm + 1e-300)), -10, 10)
    return schedule.value, np.where((power == 1) & (pull > 0), 0.0, pull), gain + harm
