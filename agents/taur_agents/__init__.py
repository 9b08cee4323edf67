"""Learning agents for taur-gym, on stable-baselines3."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from taur_agents.agent import Agent
    from taur_agents.storage.loading import load_agent, load_pretrained
    from taur_agents.training.train import train
    from taur_agents.vec_env import make_vec_env

__all__ = ["Agent", "load_agent", "load_pretrained", "make_vec_env", "train"]

# Imported on first use, so that scoring a built-in policy does not wait for torch.
_HOMES = {
    "Agent": "agent",
    "load_agent": "storage.loading",
    "load_pretrained": "storage.loading",
    "make_vec_env": "vec_env",
    "train": "training.train",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
