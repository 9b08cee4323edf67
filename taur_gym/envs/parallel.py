"""The way in to the PettingZoo form, which loads PettingZoo only when it is called."""

from typing import TYPE_CHECKING, Any

from taur_gym.support.errors import InputError

if TYPE_CHECKING:
    from taur_gym.envs.pettingzoo_env import MultiCellParallelEnv


def parallel_env(
    env_id: str, render_mode: str | None = None, **keywords: Any
) -> "MultiCellParallelEnv":
    """`MultiCell-v0` as a PettingZoo `ParallelEnv`, with an agent for each cell.

    Each agent has the local view and the common reward, and `state()` is the central view. The
    keywords are those of `gymnasium.make`. It needs the extra `multiagent`.
    """
    try:
        from taur_gym.envs.pettingzoo_env import MultiCellParallelEnv
    except ModuleNotFoundError as error:
        raise InputError(
            "parallel_env needs PettingZoo: install taur-gym with the extra [multiagent]."
        ) from error
    return MultiCellParallelEnv(env_id, render_mode, **keywords)
