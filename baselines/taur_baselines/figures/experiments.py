"""The numbers behind each figure. Within a figure, all schemes meet the same Rayleigh frames."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from taur_baselines.numerics.ts import solve_ts
from taur_baselines.policies.classic import gradient_step
from taur_baselines.tasks.max_min.tumm import solve_tumm
from taur_baselines.tasks.power_control.jtpc import solve_jtpc
from taur_baselines.tasks.quantized.qtsl import QtslTable
from taur_gym.channels.fading import Rayleigh
from taur_gym.support.arrays import Floats, capacity_of, from_db
from taur_gym.utility import LogUtility

Table = list[dict[str, Any]]

FRAMES = 20_000
SNR_DB = (0, 5, 10, 15, 20, 25, 30)
CONCAVITIES = (0.1, 1.0, 10.0)
FRONTIER_SNR_DB = (5, 15)
_GAP_DB = 8.2
_WARM_UP = 1000
"""Frames that GS plays first, so that its average rates have settled."""
_UTILITY = LogUtility(0.1)


def ts_against_gs() -> Table:
    """Figure 1: the summed utility of TS and GS."""
    table = []
    for users in (8, 16, 32):
        for snr_db, rates in zip(SNR_DB, _gs_rates(users, _UTILITY), strict=True):
            row = {"users": users, "snr_db": snr_db}
            table.append({"scheme": "TS", **row, "utility": _ts_value(users, snr_db)})
            table.append({"scheme": "GS", **row, "utility": _summed_utility(rates)})
    return table


def rate_oscillation() -> Table:
    """Figure 2: a user's mean rate, and its standard deviation over time, among 32 users.

    Max-rate stands for the limit of GS among alike users as its smoothing goes to 0.
    """

    def row(scheme: str, concavity: float | None, snr_db: int, rates: Floats) -> dict[str, Any]:
        spread = {"mean_rate": float(rates.mean()), "rate_std": float(rates.std(axis=0).mean())}
        return {"scheme": scheme, "concavity": concavity, "snr_db": snr_db, **spread}

    table = []
    for concavity in CONCAVITIES:
        utility = LogUtility(concavity)
        for snr_db, rates in zip(SNR_DB, _gs_rates(32, utility), strict=True):
            capacity = _capacity(32, snr_db)
            table.append(
                row("TS", concavity, snr_db, solve_ts(capacity, utility).shares * capacity)
            )
            table.append(row("GS", concavity, snr_db, rates))
    for snr_db in SNR_DB:
        capacity = _capacity(32, snr_db)
        best = capacity == capacity.max(axis=1, keepdims=True)
        table.append(row("max-rate", None, snr_db, best * capacity))
    return table


def power_control() -> Table:
    """Figure 3: the summed utility of two users under TS, and under JTPC on the uplink."""
    table = []
    for snr_db in SNR_DB:
        ts, jtpc = _ts_value(2, snr_db), solve_jtpc(_mean_snr(snr_db) * _gains(2), _UTILITY).value
        for scheme, value in (("TS", ts), ("JTPC", jtpc)):
            gain = 100 * (value / ts - 1)
            table.append(
                {"scheme": scheme, "snr_db": snr_db, "utility": value, "gain_percent": gain}
            )
    return table


def slot_per_user() -> Table:
    """Figure 4: QTSL with 3 bits and as many slots as users, beside TS."""
    return [row for users in (16, 32) for row in _quantized(users, users, (3,))]


def few_slots() -> Table:
    """Figure 5: QTSL with 1 to 3 bits and half as many slots as users, beside TS."""
    return [row for users in (16, 32) for row in _quantized(users, users // 2, (1, 2, 3))]


def fairness_frontier() -> Table:
    """The mean utilities of a weak and a strong user under weighted TS, and three schedules."""
    capacity = capacity_of(_mean_snr(FRONTIER_SNR_DB) * _gains(2))

    def row(scheme: str, weight: float | None, shares: Floats | float) -> dict[str, Any]:
        weak, strong = _UTILITY(shares * capacity).mean(axis=0).tolist()
        return {"scheme": scheme, "weak_weight": weight, "weak": weak, "strong": strong}

    fair = solve_tumm(capacity, _UTILITY)
    weights = (np.sin(np.linspace(0, np.pi / 2, 81)) ** 2).tolist()
    return [
        *(row("frontier", w, solve_ts(capacity, _UTILITY, [w, 1 - w]).shares) for w in weights),
        row("TS", 0.5, solve_ts(capacity, _UTILITY).shares),
        row("TUMM", float(fair.weights[0]), fair.shares),
        row("equal shares", None, 0.5),
    ]


def _quantized(users: int, slots: int, all_bits: tuple[int, ...]) -> Iterator[dict[str, Any]]:
    for snr_db in SNR_DB:
        row = {"scheme": "TS", "users": users, "slots": None, "bits": None, "snr_db": snr_db}
        ts = _ts_value(users, snr_db)
        yield row | {"utility": ts, "loss_percent": 0.0}
        for bits in all_bits:
            levels = np.digitize(
                _gains(users), Rayleigh().quantile(np.arange(1, 2**bits) / 2**bits)
            )
            shares = QtslTable(_mean_snr(snr_db), _UTILITY, bits, slots).shares(levels)
            value = _summed_utility(shares * _capacity(users, snr_db))
            result = {"utility": value, "loss_percent": 100 * (1 - value / ts)}
            yield row | {"scheme": "QTSL", "slots": slots, "bits": bits} | result


def _gs_rates(users: int, utility: LogUtility) -> Floats:
    """The rates under GS at each SNR, `[SNRs, frames, users]`."""
    rates = np.stack([_capacity(users, snr_db) for snr_db in SNR_DB])
    average = np.zeros((len(SNR_DB), users))
    for frame in range(-_WARM_UP, 0):
        _, average = gradient_step(rates[:, frame], average, utility.derivative)
    for frame in range(FRAMES):
        shares, average = gradient_step(rates[:, frame], average, utility.derivative)
        rates[:, frame] *= shares
    return rates


def _ts_value(users: int, snr_db: int) -> float:
    return solve_ts(_capacity(users, snr_db), _UTILITY).value


def _summed_utility(rates: Floats) -> float:
    return float(_UTILITY(rates).sum(axis=1).mean())


def _capacity(users: int, snr_db: int) -> Floats:
    return capacity_of(_mean_snr(snr_db) * _gains(users))


def _mean_snr(snr_db: int | tuple[int, ...]) -> Floats:
    return from_db(np.subtract(snr_db, _GAP_DB))


def _gains(users: int) -> Floats:
    return Rayleigh().sample(np.random.default_rng(users), FRAMES, users, None)[0]
