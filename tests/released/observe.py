"""What a release does, seen through its public interface alone.

`python tests/released/observe.py COMMIT`, with the packages of that commit on the path, wrote the
files that `test_released.py` compares with. They are never written again. Only the figures of
`quantized_unequal` that depend on what scores 0 are later ones: the release's zero was wrong.
"""

import dataclasses
import inspect
import json
import sys
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import typer

import taur_agents
import taur_baselines
import taur_gym
from taur_gym.cli import app

PACKAGES = (taur_gym, taur_baselines, taur_agents)


class Root(taur_gym.Utility):
    def __call__(self, rate):
        return np.sqrt(rate + 0.01)

    def derivative(self, rate):
        return 0.5 / np.sqrt(rate + 0.01)


class Walk(taur_gym.Fading):
    def sample(self, rng, frames, users, state):
        steps = rng.normal(0, 0.1, (frames, users)).cumsum(axis=0) + (0 if state is None else state)
        return np.exp(steps), steps[-1]


_TRACE = taur_gym.Trace(
    np.random.default_rng(0).exponential(10, (400, 3)) * (np.arange(400) % 7 > 0)[:, None], "abc"
)
COMMON = {
    "defaults": {},
    "unequal": {"mean_snr_db": [-30, 5, 90], "concavity": [0.01, 0.1, 3], "shadowing_db": 6},
    "rician": {"n_users": 2, "fading": "rician", "correlation": 0.9, "utility": "exponential"},
    "nakagami": {"n_users": 3, "fading": "nakagami", "utility": "alpha-fair", "snr_gap_db": 3},
    "own": {"n_users": 2, "fading": Walk(), "utility": Root(), "frames": 300},
    "trace": {"trace": _TRACE, "trace_split": "train", "frames": 270},
    "crowd": {"n_users": 300, "correlation": 0.5, "frames": 14},
}
OWN = {
    "TimeSharing-v0": [{"trace": "sample"}, {"n_users": 1}],
    "PowerControl-v0": [{"link": "downlink"}],
    "Quantized-v0": [
        {"bits": None, "slots": 3},
        {"action": "slots"},
        {"action": "slots", "slots": 1},
    ],
    "MaxMin-v0": [{"reward": "sum"}],
    "DelayedFeedback-v0": [{"delay": 0}, {"delay": 300}, {"delay": 4, "trace": _TRACE}],
    "Queued-v0": [{"load": [0.1, 0.5, 2], "packet": 0.25, "buffer": 2}],
}
CASES = {
    f"{task}/{name}": (f"taur_gym/{task}", keywords)
    for task, own in OWN.items()
    for name, keywords in (*COMMON.items(), *enumerate(own))
}
RULES = ("ts", "gs", "pf", "max-rate", "round-robin", "equal", "random")
SUITE = {
    "time_sharing": ("tumm",),
    "time_sharing_32": ("tumm",),
    "power_control": ("jtpc",),
    "quantized": ("qtsl",),
    "max_min": ("tumm",),
    "delayed_feedback": ("bayes",),
    "queued": ("paced", "myopic", "max-weight"),
}
SWEEP = """\
envs = ["PowerControl-v0", "Quantized-v0", "MaxMin-v0", "DelayedFeedback-v0", "Queued-v0"]
seeds = [0]
episodes = 4
policies = ["ts"]
agents = [{ algo = "ppo", steps = 512, hp = { width = 4, depth = 1 } }]

[settings]
frames = 10
n_users = 3
"""

LATER = {
    "Ofdma-v0": [
        *({**keywords, "subbands": 2} for name, keywords in COMMON.items() if name != "own"),
        {**COMMON["own"], "profile": "independent"},
        {"profile": "etu", "subband_khz": 900, "context": True, "frames": 40},
    ],
    "MultiCell-v0": [
        {},
        {"view": "local", "context": True, "frames": 20},
        {"cells": 7, "users_per_cell": 1, "fading": "rician", "utility": Root(), "frames": 20},
    ],
    **{task: [{"context": True, "correlation": 0.7, "frames": 30}] for task in OWN},
}
LATER_CASES = {
    f"{task}/later-{index}": (f"taur_gym/{task}", keywords)
    for task, own in LATER.items()
    for index, keywords in enumerate(own)
}
LATER_SUITE = {
    "time_sharing_trace": ("tumm", *RULES),
    "power_control_slow": ("jtpc", *RULES),
    "quantized_unequal": ("qtsl", *RULES),
    "max_min_trace": ("tumm", *RULES),
    "delayed_feedback_slow": ("bayes", *RULES),
    "queued_slow": ("lookahead", "paced", "myopic", "max-weight", *RULES),
    "ofdma_unequal": ("ofdma", "greedy", *RULES),
    "multicell_central": ("local-search", "wmmse", "ts", "equal", "random"),
    "multicell_local": ("pricing", "ts", "equal", "random"),
}
LATER_SWEEP = """\
envs = ["Ofdma-v0", "MultiCell-v0", "Queued-v0"]
seeds = [0]
episodes = 4
policies = ["ts"]
agents = [{ algo = "ppo", steps = 512, hp = { width = 4, depth = 1 } }]

[settings]
frames = 10
subbands = 2
cells = 2
context = true
"""


class Release(NamedTuple):
    """What was recorded of one commit."""

    folder: Path
    cases: dict
    suite: str
    rules: dict
    sweep: str

    @property
    def tasks(self):
        return list(dict.fromkeys(case.split("/")[0] for case in self.cases))

    def suite_command(self, case):
        rules = [word for rule in self.rules[case] for word in ("--policy", rule)]
        return ["benchmark", "--json", "--suite", self.suite, "--case", case, *rules]


_DATA = Path(__file__).parents[1] / "data"
RELEASES = {
    "91f5495": Release(
        _DATA / "released", CASES, "taur-v1", {c: (*r, *RULES) for c, r in SUITE.items()}, SWEEP
    ),
    "b2638fd": Release(_DATA / "released-2", LATER_CASES, "taur-v2", LATER_SUITE, LATER_SWEEP),
}


def episodes(env_id, keywords):
    """Two episodes: the first four values of six frames, and the sum of all."""
    env, rng = gym.make(env_id, **keywords), np.random.default_rng(1)
    space, steps = env.action_space, []
    for seed in (7, None):
        observation, over = env.reset(seed=seed)[0], False
        while not over:
            if isinstance(space, gym.spaces.Box):
                action = rng.uniform(-1.2, 1.2, space.shape).astype(np.float32)
            else:
                action = rng.integers(env.unwrapped.n_users, size=space.shape)
            after, reward, terminated, truncated, info = env.step(action)
            step = {"before": observation, "after": after, "reward": [reward], **info}
            steps.append(step | {"flags": [terminated, truncated]})
            observation, over = after, terminated or truncated
    shown = [steps[index] for index in np.linspace(0, len(steps) - 1, 6).astype(int)]
    seen = {key: np.array([np.ravel(step[key])[:4] for step in shown], float) for key in steps[0]}
    seen |= {f"total {key}": np.sum([step[key] for step in steps], dtype=float) for key in steps[0]}
    described = [repr(env.observation_space), repr(space), list(env.unwrapped.features)]
    return {"spaces": described, **{key: values.tolist() for key, values in seen.items()}}


def parameters(function):
    return [
        [one.name, one.kind.name, None if one.default is one.empty else _default(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def _default(value):
    return "a function" if callable(value) else repr(value)


def signatures():
    """The parameters of every public function, class and method."""
    found = {}
    for package in PACKAGES:
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            is_error = inspect.isclass(thing) and issubclass(thing, Exception)
            found[path] = [] if is_error else parameters(thing)
            for member, value in inspect.getmembers(thing, inspect.isroutine):
                ours = getattr(value, "__module__", None) or ""
                is_internal = member.startswith("_") or (value.__doc__ or "").startswith("Internal")
                if ours.startswith("taur") and callable(value) and not is_internal:
                    found[f"{path}.{member}"] = parameters(value)
            if dataclasses.is_dataclass(thing):
                found |= {f"{path}.{field.name}": [] for field in dataclasses.fields(thing)}
    return found


def flags():
    """Each command's options, with their defaults and whether they are needed or repeatable."""
    return {
        f"{name} {flag}": [str(option.default), option.required, option.multiple]
        for name, command in typer.main.get_command(app).commands.items()
        for option in command.params
        for flag in option.opts
    }


def scores(document):
    """The figures of each result that `suite_command` prints."""
    return {
        result["policy"]: {key: value for key, value in result.items() if isinstance(value, float)}
        for result in json.loads(document)["results"]
    }


def main(release):
    from typer.testing import CliRunner

    out, run = release.folder, CliRunner().invoke

    def save(name, entries):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in entries)
        (out / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")

    out.mkdir()
    save("episodes", {case: episodes(*release.cases[case]) for case in release.cases})
    save("signatures", signatures())
    save("flags", flags())
    save("specs", {task: gym.make(f"taur_gym/{task}").spec.to_json() for task in release.tasks})
    played = {case: run(app, release.suite_command(case)).stdout for case in release.rules}
    save(release.suite, {case: scores(document) for case, document in played.items()})
    (out / "sweep.toml").write_text(release.sweep)
    run(app, ["sweep", str(out / "sweep.toml"), "--out", str(out / "sweep"), "--workers", "1"])
    (out / "sweep/report.html").unlink()


if __name__ == "__main__":
    main(RELEASES[sys.argv[1]])
