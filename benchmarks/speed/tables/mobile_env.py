"""Steps per second of `MultiCell-v0` beside mobile-env, with as many stations and users."""

from importlib import import_module
from typing import Any

import gymnasium as gym

from benchmarks.pages import markdown_table
from benchmarks.speed.environments import single, stepping
from benchmarks.speed.measure import best_seconds
from benchmarks.speed.tables import figure

ENV_ID = "taur_gym/MultiCell-v0"
LAYOUTS, USERS_PER_CELL = ("small", "medium"), 4  # of 3 and of 7 stations
STEPS, PEER_STEPS = 2000, 100  # whole episodes
MISSING = """\
This table needs mobile-env, which is no dependency of taur-gym. Give it a folder of its own, since
it installs a package named `tests` that would hide ours:
  pip install --no-deps --target ../peer mobile-env==2.1.0 pygame shapely svgpath2mpl
  PYTHONPATH=../peer python -m benchmarks mobile_env"""


def table() -> str:
    rows = []
    for layout in LAYOUTS:
        peer = peer_env(layout)
        cells = len(peer.unwrapped.stations)
        ours, theirs = best_seconds(
            single(ENV_ID, STEPS, cells=cells, users_per_cell=USERS_PER_CELL),
            stepping(peer, PEER_STEPS),
            repeats=3,
        )
        speeds = figure(STEPS / ours), figure(PEER_STEPS / theirs)
        rows.append([str(cells), str(len(peer.unwrapped.users)), *speeds])
    return markdown_table(["stations", "users", "`MultiCell-v0`", "mobile-env, the peer"], rows)


def peer_env(layout: str) -> Any:
    """The stations of one of mobile-env's scenarios with our number of users, and no rendering."""
    try:
        import_module("mobile_env")
    except ImportError as error:
        raise SystemExit(f"{error}.\n{MISSING}") from error
    core = import_module("mobile_env.core.base").MComCore
    user = import_module("mobile_env.core.entities").UserEquipment
    scenario: Any = gym.make(f"mobile-{layout}-central-v0").unwrapped
    stations, settings = list(scenario.stations.values()), core.default_config()["ue"]
    users = [user(index, **settings) for index in range(USERS_PER_CELL * len(stations))]
    return core(stations, users, {"width": scenario.width, "height": scenario.height})
