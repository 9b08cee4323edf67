"""What a waiting packet is worth, by a dynamic program of its own."""

import numpy as np

from taur_baselines.policies.markov import MarkovLevels
from taur_baselines.policies.tuning import training_law
from taur_gym.support.arrays import Floats, Ints, capacity_of, from_db
from taur_gym.tasks.deadline import Deadline

_PARTS, _LEVELS, _PRICES, _HORIZON = 8, 12, 4, 24
_SHADOWS = np.array([-1.6, -0.8, 0.0, 0.8, 1.6])  # in standard deviations


class Market:
    """The Markov chains that a packet meets: its user's gain, and what a frame's time earns.

    Time earns what the best full-buffer user would make of it. With no such user it earns about
    what the packets bring in a frame.
    """

    def __init__(self, task: Deadline) -> None:
        law, users = training_law(task), task.packet_users
        self.gains = MarkovLevels.of_channel(law, _LEVELS)
        shadows = _SHADOWS if task.shadowing_db else np.zeros(1)
        self.mean_snr = law.mean_snr[:users, None] * from_db(shadows * task.shadowing_db)
        """`[packet users, shadows]`."""
        if task.full_buffer_users:
            runs = law.typical_runs(1)
            spread = np.random.default_rng(0).normal(0, task.shadowing_db, runs[:, :1].shape)
            earning = capacity_of(runs * law.mean_snr * from_db(spread)) * task.bit_worth
            best = earning[..., users:].max(axis=-1, keepdims=True)
        else:
            best = np.full((1, 2, 1), task.worth @ task.arrival / 4)
        self.prices = MarkovLevels.of_runs(best, _PRICES if task.full_buffer_users else 1)


class PacketValue:
    """The expected worth of a packet, less the time that it will buy.

    Its state is the part of it that is left, its frames left, and the levels of the two chains. In
    each frame it buys what time it likes, at `markup` times what that would earn, and `base` more.
    """

    def __init__(self, task: Deadline, market: Market, markup: float, base: float) -> None:
        users, gains, prices = task.packet_users, market.gains, market.prices
        self._market, self._worth = market, task.worth[:users, None]
        self._horizon = min(task.places - 1, _HORIZON)
        # The axes are users, shadows, parts left, gains and prices. Values are in packets' worths.
        capacity = capacity_of(market.mean_snr[..., None] * gains.values[:users, None])
        speed = (_PARTS * capacity / task.packet[:users, None, None])[:, :, None, :, None]
        price = (markup * prices.values[0] + base) / self._worth[..., None, None, None]
        parts = np.arange(_PARTS + 1.0)[:, None, None]
        most = np.minimum(parts, speed)
        cost = price / np.maximum(speed, 1e-30)  # of a part
        later = np.zeros(np.broadcast_shapes(most.shape, cost.shape))
        tables = [later]
        for _ in range(self._horizon):
            # The place of no parts holds the value of a last crumb, which must still be sent.
            rest = np.broadcast_to(parts - most, later.shape)
            below = np.minimum(rest.astype(np.int64), _PARTS - 1)
            low, high = (np.take_along_axis(later, below + up, 2) for up in (0, 1))
            after = np.where(rest > 0, low + (rest - below) * (high - low), 1)
            now = np.maximum(later, after - cost * most)
            later = gains.transitions[:users, None, None] @ now @ prices.transitions[0].T
            tables.append(later := np.broadcast_to(later, now.shape))
        self._table = np.stack(tables, axis=2)

    def curves(self, capacity: Floats, mean_snr: Floats, spare: Floats, left: Ints) -> Floats:
        """The value after this frame of packets with `left` more, `[envs, users, packets, parts]`.

        `capacity` and `mean_snr` are every user's, and `spare` is what the frame's time earns.
        """
        market, users = self._market, left.shape[1]
        gain = np.expm1(capacity * np.log(2)) / np.maximum(mean_snr, 1e-300)
        distance = np.abs(
            np.log((mean_snr[..., :users, None] + 1e-300) / (market.mean_snr + 1e-300))
        )
        state = np.arange(users)[:, None], distance.argmin(axis=-1)[..., None]
        levels = _neighbours(market.gains.place(gain)[:, :users, None], self._table.shape[-2])
        prices = _neighbours(market.prices.place(spare[:, None])[..., None], self._table.shape[-1])
        left, values = np.minimum(left, self._horizon), np.zeros((*left.shape, _PARTS + 1))
        for level, part in levels:
            for price, other in prices:
                values += (part * other)[..., None] * self._table[*state, left, :, level, price]
        return values * self._worth[..., None]


def value_at(curves: Floats, rest: Floats) -> Floats:
    """`curves` where the part `rest` of each packet is left."""
    pairs = _neighbours(rest * _PARTS, _PARTS + 1)
    low, high = (np.take_along_axis(curves, at[..., None], -1)[..., 0] * w for at, w in pairs)
    return low + high


def _neighbours(place: Floats, size: int) -> list[tuple[Ints, Floats]]:
    """The indices on both sides of fractional ones, with their weights."""
    place = np.clip(place, 0, size - 1)
    below = place.astype(np.int64)
    return [(below, 1 - (place - below)), (np.minimum(below + 1, size - 1), place - below)]
