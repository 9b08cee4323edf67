"""The scored episodes as a table, with a row for each policy, episode, frame and user."""

import io
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from taur_baselines.rollout import Trajectory
from taur_gym.support.arrays import Floats
from taur_gym.support.errors import InputError
from taur_gym.support.files import check_writable, write_atomically
from taur_gym.support.text import csv_cell
from taur_gym.tasks import Task

if TYPE_CHECKING:
    import pandas as pd


class EpisodeLog:
    """Gathers episodes as they are scored."""

    def __init__(self) -> None:
        self._parts: list[pd.DataFrame] = []

    def add(self, task: Task, policy: str, index: int, episode: Trajectory) -> None:
        import pandas as pd

        frame, user = np.indices((len(episode["reward"]), task.n_users)).reshape(2, -1)
        columns: dict[str, Any] = {"policy": policy, "episode": index, "frame": frame, "user": user}
        for name, values in episode.items():
            table = _by_user(task, values).reshape(len(user), -1)
            name = f"own_{name}" if name in columns else name
            names = [f"{name}_{at}" for at in range(table.shape[1])]
            columns |= zip(names if len(names) > 1 else [name], table.T, strict=True)
        self._parts.append(pd.DataFrame(columns))

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.concat(self._parts, ignore_index=True)

    def write(self, path: Path) -> None:
        """As CSV or Parquet, by the ending of `path`."""
        table = self.table()
        if path.suffix.lower() == ".parquet":
            table.to_parquet(content := io.BytesIO(), index=False)
            write_atomically(path, content.getvalue())
            return
        table["policy"] = table["policy"].map({p: csv_cell(p) for p in table["policy"].unique()})
        write_atomically(path, table.rename(columns=csv_cell).to_csv(index=False))


def check_log_path(path: Path, overwrite: bool) -> None:
    """Raise now if a log could not be written to `path` later."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"--log takes a name ending in .csv or .parquet, not {path}.")
    if path.suffix.lower() == ".parquet" and not find_spec("pyarrow"):
        raise InputError("Parquet needs pyarrow: install taur-gym with the extra [tables].")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Use another name, or --overwrite.")
    check_writable(path)


def _by_user(task: Task, values: Floats) -> Floats:
    """`[frames, users, ...]`. What belongs to a group or to the cell stands with each user."""
    rows = values.shape[1:2]
    if task.groups is not None and rows == (task.layout.n_users,):
        return values[:, task.groups]
    return values if rows == (task.n_users,) else np.repeat(values[:, None], task.n_users, axis=1)
