"""The README's animation: the shipped agent beside the oracle, on the same frames."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from taur_agents import load_pretrained
from taur_baselines import make_policy
from taur_gym.envs.single import CellEnv

TASK, FRAMES = "TimeSharing-v0", 40


def film(env: CellEnv, policy: Any, title: str, frames: int) -> list[NDArray[np.uint8]]:
    """The picture of each of the first `frames` frames of seed 0, under `title`."""
    observation, pictures = env.reset(seed=0)[0], []
    for _ in range(frames):
        observation = env.step(policy.predict(observation)[0])[0]
        scene: Any = env.task.scene(env.simulator, 0)
        pictures.append(dataclasses.replace(scene, title=title).as_image())
    return pictures


def write_animation(path: Path) -> None:
    """Correlated fading, so that the eye can follow the bars."""
    env = CellEnv(TASK, correlation=0.9, frames=FRAMES)
    policies: dict[str, Any] = {
        "learned agent": load_pretrained(TASK),
        "optimum (TS)": make_policy("ts", env),
    }
    films = [film(env, policy, title, FRAMES) for title, policy in policies.items()]
    first, *rest = (
        Image.fromarray(np.hstack(pair)).quantize(32) for pair in zip(*films, strict=True)
    )
    first.save(path, save_all=True, append_images=rest, duration=250, loop=0, optimize=True)
