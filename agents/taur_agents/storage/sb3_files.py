"""Zips of stable-baselines3 and sb3-contrib, and what RL Zoo saves beside them."""

import importlib
import re
import zipfile
from pathlib import Path
from typing import Any

import yaml

from taur_baselines.adapters.sb3 import Sb3Model, read_statistics
from taur_baselines.scoring.provenance import Provenance
from taur_gym.core.registry import known_task
from taur_gym.support import checks
from taur_gym.support.errors import InputError

# By a class of the saved policy. Algorithms that share one act alike, so any of them can load it.
_ALGORITHMS = {
    "RecurrentActorCriticPolicy": "sb3_contrib.RecurrentPPO",
    "MaskableActorCriticPolicy": "sb3_contrib.MaskablePPO",
    "TQCPolicy": "sb3_contrib.TQC",
    "QRDQNPolicy": "sb3_contrib.QRDQN",
    "CrossQPolicy": "sb3_contrib.CrossQ",
    "ARSPolicy": "sb3_contrib.ARS",
    "ActorCriticPolicy": "stable_baselines3.A2C",
    "SACPolicy": "stable_baselines3.SAC",
    "TD3Policy": "stable_baselines3.TD3",
    "DQNPolicy": "stable_baselines3.DQN",
}
# What only training needs. Schedules pickled by another Python often do not load.
_UNUSED = {"learning_rate": 0.0, "lr_schedule": None, "clip_range": 0.0, "buffer_size": 1}


def load_zip(path: Path) -> Sb3Model:
    """A saved model, with any statistics beside it. Loading runs the code pickled in them."""
    model = Sb3Model(_model(path))
    model.name = str(path)
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", path.stem) + ".pkl"
    if "_vecnormalize_" in checkpoint and path.with_name(checkpoint).is_file():
        model.steps = [read_statistics(path.with_name(checkpoint))]
    if folder := _zoo_folder(path):
        _read_zoo(model, folder)
    return model


def _model(path: Path) -> Any:
    from stable_baselines3.common.save_util import load_from_zip_file

    checks.search_working_directory()
    try:
        data = load_from_zip_file(path, custom_objects=_UNUSED, device="cpu")[0] or {}
        names = [kind.__name__ for kind in data["policy_class"].__mro__]
        package, name = next(_ALGORITHMS[n] for n in names if n in _ALGORITHMS).split(".")
        algorithm = getattr(importlib.import_module(package), name)
        return algorithm.load(path, custom_objects=_UNUSED, device="cpu")
    except ImportError as error:
        raise InputError(
            f"{path} needs the module {error.name}. Install it, or run this in the folder that "
            "holds it."
        ) from error
    except (
        AssertionError,
        AttributeError,
        KeyError,
        RuntimeError,
        StopIteration,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"{path} is not a model saved by stable-baselines3 or sb3-contrib, or is damaged "
            f"({error!r}). For another kind, load it in a module of your own and give module:name."
        ) from error


def _zoo_folder(path: Path) -> Path | None:
    """Zoo names a folder and the last model after the environment. Others lie beside them."""
    if re.fullmatch(r"best_model|rl_model_\d+_steps", path.stem):
        found = {
            one.parent
            for name in ("config.yml", "vecnormalize.pkl")
            for one in path.parent.glob(f"*-v[0-9]*/{name}")
        }
        return found.pop() if len(found) == 1 else None
    return path.with_suffix("") if path.with_suffix("").is_dir() else None


def _read_zoo(model: Sb3Model, folder: Path) -> None:
    config, arguments = _read_yaml(folder / "config.yml"), _read_yaml(folder / "args.yml")
    statistics = folder / "vecnormalize.pkl"
    if statistics.is_file() and not model.steps:
        model.steps = [read_statistics(statistics)]
    model.needs_statistics = bool(config.get("normalize")) and not re.search(
        r"norm_obs\W+False", str(config["normalize"])
    )
    if config.get("frame_stack"):
        model.steps.append(checks.whole("Zoo's frame_stack", config["frame_stack"], 1, 10_000))
    if wrappers := config.get("env_wrapper") or config.get("vec_env_wrapper"):
        model.needs_wrapper = str(wrappers)
    keywords = arguments.get("env_kwargs") or config.get("env_kwargs") or {}
    if known_task(env_id := arguments.get("env", "")):  # any other id says nothing of the task
        model.provenance = Provenance.stored(env_id, [keywords])


class _PlainLoader(yaml.SafeLoader):  # type: ignore[misc]
    """Reads Zoo's files, whose tags name Python objects, without making any of those."""


def _plain(loader: _PlainLoader, tag: str, node: Any) -> Any:
    if tag == "object/apply:collections.OrderedDict":
        return dict(loader.construct_sequence(node, deep=True)[0])
    return loader.construct_sequence(node, deep=True) if tag == "tuple" else f"<{tag}>"


_PlainLoader.add_multi_constructor("tag:yaml.org,2002:python/", _plain)


def _read_yaml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        return {}
    try:
        return dict(yaml.load(path.read_bytes(), _PlainLoader))
    except (yaml.YAMLError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is not a file of RL Zoo: {error}") from error
