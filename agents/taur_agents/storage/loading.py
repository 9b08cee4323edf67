"""Opening trained agents."""

import os
from pathlib import Path
from typing import Any

from taur_agents.agent import Agent
from taur_agents.storage.ancestry import provenance_of
from taur_agents.storage.run import WEIGHTS, Arrays, Run, read_arrays
from taur_agents.tasks import training_of
from taur_gym.support.errors import InputError
from taur_gym.tasks import Task, make_task

TRAINED = Path(__file__).parents[1] / "trained"


def load_agent(folder: str | os.PathLike[str], **env_kwargs: Any) -> Agent:
    """The agent of a run folder, finished or not. No code in the folder is ever run.

    Args:
        folder: what `train` or `taur train` wrote.
        env_kwargs: the keywords of the environment that it is to play, which tell it the cell's
            sizes and settings as for `load_pretrained`.

    Examples:
        >>> trained = train("taur_gym/TimeSharing-v0", "runs/first", steps=4096, frames=20)
        >>> load_agent("runs/first").weights_digest == trained.weights_digest
        True
    """
    path = Path(folder)
    run, weights = Run.read(path), read_arrays(path / WEIGHTS)
    try:
        agent = agent_of(run, weights, os.fspath(folder), path)
    except (KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {WEIGHTS} does not match its description.") from error
    return agent.fitted_to(run.task_type()(env_kwargs)) if env_kwargs else agent


def load_pretrained(env_id: str, **env_kwargs: Any) -> Agent:
    """The agent that ships for a task. It plays with any number of users.

    A later release may ship other weights: cite its `weights_digest`.

    Args:
        env_id: such as `"taur_gym/TimeSharing-v0"`, where the namespace may be left out.
        env_kwargs: the keywords of the environment whose observations it will get. They tell it the
            cell's settings, which are otherwise the task's defaults.

    Examples:
        >>> from taur_baselines import evaluate
        >>> cell = {"n_users": 4, "mean_snr_db": 5}
        >>> agent = load_pretrained("taur_gym/TimeSharing-v0", **cell)
        >>> result = evaluate(agent, "taur_gym/TimeSharing-v0", episodes=4, **cell)
        >>> result.score > 0.9, result.weights_digest == agent.weights_digest
        (True, True)
    """
    task = make_task(env_id, env_kwargs)
    agent = load_agent(pretrained_folder(task))
    agent.name = "pretrained"
    return agent.fitted_to(task)


def pretrained_folder(task: Task) -> Path:
    """The run of the agent that ships for `task`."""
    if not task.is_built_in():
        raise InputError(f"No agent ships for {task.name}. Train one with taur train.")
    return TRAINED / training_of(task).pretrained


def starting_folder(task: Task, start: str | os.PathLike[str]) -> Path:
    """The run that a recipe's `start_from` names."""
    return pretrained_folder(task) if start == "pretrained" else Path(start)


def agent_of(run: Run, weights: Arrays, name: str, folder: Path | None = None) -> Agent:
    """The agent that `run`, which lies in `folder`, describes."""
    agent = Agent(run.agent, weights)
    agent.name, agent.trained_on_trace = name, bool(run.settings.get("trace"))
    agent.provenance = provenance_of(run, folder)
    return agent
