"""The way in to the PettingZoo form, which loads PettingZoo only when it is called."""

from typing import TYPE_CHECKING, Any

from taur_gym.support.errors import InputError

if TYPE_CHECKING:
    from taur_gym.envs.pettingzoo_env import MultiCellParallelEnv


def parallel_env(
    env_id: str, render_mode: str | None = None, **keywords: Any
) -> "MultiCellParallelEnv":
    """`MultiCell-v0` as a PettingZoo `ParallelEnv`, with an agent for each cell.

    Each agent has the local view and the common reward, and `state()` is the central view. It needs
    the extra `multiagent`.

    Args:
        env_id: `"taur_gym/MultiCell-v0"`, where the namespace may be left out.
        render_mode: `"ansi"`, `"rgb_array"` or None.
        keywords: the environment's, as for `gymnasium.make`.

    Examples:
        >>> env = parallel_env("taur_gym/MultiCell-v0", cells=2)
        >>> observations, infos = env.reset(seed=0)
        >>> actions = {agent: env.action_space(agent).sample() for agent in env.agents}
        >>> observations, rewards, terminations, truncations, infos = env.step(actions)
        >>> list(rewards)
        ['cell_0', 'cell_1']
    """
    try:
        from taur_gym.envs.pettingzoo_env import MultiCellParallelEnv
    except ModuleNotFoundError as error:
        raise InputError(
            "parallel_env needs PettingZoo: install taur-gym with the extra [multiagent]."
        ) from error
    return MultiCellParallelEnv(env_id, render_mode, **keywords)
