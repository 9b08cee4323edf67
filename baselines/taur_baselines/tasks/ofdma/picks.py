"""Whole sub-bands for a high sum of the users' worth, by local search."""

from collections.abc import Callable

import numpy as np

from taur_gym.support.arrays import Floats, Ints

Worth = Callable[[Floats], Floats]
"""What rates `[..., envs, users]` are worth to each user. It is concave."""
_MOST_SWAPS = 2**15
"""Users times pairs of sub-bands for which swaps are tried. So many sub-bands hardly need any."""


def greedy_picks(capacity: Floats, worth: Worth) -> Floats:
    """Shares of 0 or 1, `[envs, users, subbands]`, given out one sub-band at a time.

    Each time it is the user and the free sub-band that add the most.
    """
    free, envs, subbands = capacity.copy(), np.arange(len(capacity)), capacity.shape[2]
    shares, rates = np.zeros(free.shape), np.zeros(free.shape[:2])
    for _ in range(subbands):
        offers = free.max(axis=2) / subbands
        user = (worth(rates + offers) - worth(rates)).argmax(axis=1)
        band = free[envs, user].argmax(axis=1)
        shares[envs, user, band] = 1
        rates[envs, user] += offers[envs, user]
        free[envs, :, band] = -1
    return shares


def best_picks(capacity: Floats, worth: Worth) -> Floats:
    """`greedy_picks`, improved until no sub-band is worth handing over and no two worth swapping.

    The best picks of all are NP-hard to find.
    """
    envs, users, subbands = capacity.shape
    owners = greedy_picks(capacity, worth).argmax(axis=1).T
    offers, rows = capacity.transpose(2, 0, 1) / subbands, np.arange(envs)
    while True:
        gains = _gains(offers, owners, worth).reshape(-1, envs)
        best = gains.argmax(axis=0)
        if not (improves := gains[best, rows] > 0).any():
            return (owners.T[:, None] == np.arange(users)[:, None]).astype(np.float64)
        env, (band, target) = rows[improves], np.divmod(best[improves], len(gains) // subbands)
        is_swap, other = target >= users, np.maximum(target - users, 0)
        taker = np.where(is_swap, owners[other, env], target)
        owners[other[is_swap], env[is_swap]] = owners[band, env][is_swap]
        owners[band, env] = taker


def _gains(offers: Floats, owners: Ints, worth: Worth) -> Floats:
    """What each sub-band gains by going to each user, and then by a swap with each sub-band.

    `offers` are `[subbands, envs, users]`, `owners` are `[subbands, envs]`, and the gains are
    `[subbands, users + subbands, envs]`. They leave out what rounding could explain.
    """
    subbands, _, users = offers.shape
    owns = owners[..., None] == np.arange(users)
    rates = (owns * offers).sum(axis=0)
    now, without = worth(rates), np.maximum(rates - owns * offers, 0)
    loss = (now - worth(without)).sum(axis=-1, keepdims=True)
    gains = np.where(owns, 0, worth(rates + offers) - now - loss).transpose(0, 2, 1)
    if users * subbands**2 <= _MOST_SWAPS:
        traded = np.einsum("abeu,aeu->abe", worth(without[:, None] + offers) - now, owns)
        swaps = np.where(owners[:, None] == owners, 0, traded + traded.swapaxes(0, 1))
        gains = np.concatenate([gains, swaps], axis=1)
    return gains - 1e-12 * np.abs(now).sum(axis=1)
