"""The cells on which agents for `Deadline-v0` train."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from taur_baselines.scoring.mix import Range, TrainingMix
from taur_gym.tasks.deadline import Deadline

_USERS = Range(1, 16, "log", size=True)
_CLASSES = {
    "packet": Range(0.1, 2.0, "log", unequal=0.3),
    "arrival": Range(0.05, 0.9, unequal=0.3),
    "deadline": Range(2, 20, "log", unequal=0.3),
    "worth": Range(0.5, 32, "log", unequal=0.3),
}
_SNR_DB, _BURST = Range(0, 25, unequal=0.8), Range(2, 30, "log")
_TRAFFIC = Range(choices=("random", "random", "random", "periodic", "bursty"))
_NO_FULL_BUFFERS = 0.06


class DeadlineMix(TrainingMix, of=Deadline):
    """Its users are of two kinds, so of the suite's ranges only the correlation's is used."""

    def draw(self, seed: int | np.random.Generator | None = None, **fixed: Any) -> dict[str, Any]:
        rng = np.random.default_rng(seed)
        cell = {"packet_users": _USERS.draw(rng, 1), "traffic": _TRAFFIC.draw(rng, 1)}
        cell["full_buffer_users"] = 0 if rng.random() < _NO_FULL_BUFFERS else _USERS.draw(rng, 1)
        cell |= fixed
        users = cell["packet_users"]
        cell |= {name: values.draw(rng, max(users, 1)) for name, values in _CLASSES.items()}
        cell["deadline"] = np.rint(cell["deadline"]).tolist()
        cell["mean_snr_db"] = _SNR_DB.draw(rng, users + cell["full_buffer_users"])
        cell["correlation"] = self._ranges["correlation"].draw(rng, 1)
        if cell["traffic"] == "bursty":
            most = np.max((cell | fixed)["arrival"])
            cell["burst"] = max(_BURST.draw(rng, 1), float(most / (1 - most)))
        return cell | fixed

    def sizes(self, cell: Mapping[str, Any]) -> dict[str, Any]:
        users = {name: cell[name] for name in ("packet_users", "full_buffer_users")}
        return users | {"deadline": int(np.max(cell["deadline"]))}

    def extremes(self) -> list[dict[str, Any]]:
        ranges = _CLASSES | {"packet_users": _USERS, "full_buffer_users": _USERS}
        ranges |= {"mean_snr_db": _SNR_DB, "correlation": self._ranges["correlation"]}
        ends = [
            {name: getattr(one, end) for name, one in ranges.items()} for end in ("low", "high")
        ]
        classes = {name: [one.low, one.high] for name, one in _CLASSES.items()}
        unequal = [_SNR_DB.low, _SNR_DB.high]
        return [
            ends[0] | {"traffic": "bursty", "burst": _BURST.low},
            ends[1] | {"traffic": "bursty", "burst": _BURST.high},
            classes | {"traffic": "periodic", "full_buffer_users": 0, "mean_snr_db": unequal},
        ]
