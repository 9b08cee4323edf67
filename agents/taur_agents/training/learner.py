"""A stable-baselines3 model set up by a recipe, learning one round at a time."""

import copy
import inspect
import math
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise, VectorizedActionNoise
from stable_baselines3.common.vec_env import VecEnv

from taur_agents.storage.run import Arrays
from taur_agents.tasks import training_of
from taur_agents.training import policies
from taur_agents.training.base import BaseLearner
from taur_agents.training.branching import BranchingDqn, BranchingVecEnv
from taur_agents.training.conditioning import StaggeredVecEnv, StandardisedRewards
from taur_agents.training.drawn_cells import DrawnCellsVecEnv, draws_by_size
from taur_agents.training.recipe import ON_POLICY, OWN_KEYS, Recipe
from taur_agents.training.shortcuts import BatchedBootstrap, with_ready_inputs
from taur_agents.vec_env import Sb3VecEnv
from taur_baselines.episodes import Purpose
from taur_gym.support import checks
from taur_gym.support.errors import InputError, unknown
from taur_gym.tasks import Task

_ALGORITHMS: dict[str, tuple[Any, Any]] = {
    "ppo": (PPO, policies.SharedActorCritic),
    "a2c": (A2C, policies.SharedActorCritic),
    "sac": (SAC, policies.SharedSac),
    "td3": (TD3, policies.SharedTd3),
    "dqn": (DQN, policies.SharedDqn),
}
_NOT_OPTIONS = ("policy", "env", "seed", "tensorboard_log", "verbose", "action_noise", "use_sde")
_LEAST = {"learning_starts": 0, "gradient_steps": -1, "sde_sample_freq": -1}
_ROUND_STEPS = 512  # at least
_STOCK_GAMMA = 0.99


def check_options(recipe: Recipe) -> dict[str, Any]:
    """The options in their working types; an error for one that the algorithm cannot use."""
    options = copy.deepcopy(recipe.options)  # stable-baselines3 writes into `policy_kwargs`
    if recipe.algo not in _ALGORITHMS:
        for name in options:
            raise unknown(f"{recipe.algo} hyperparameter", name, OWN_KEYS)
        return options
    names = inspect.signature(_ALGORITHMS[recipe.algo][0]).parameters
    known = [name for name in names if name not in _NOT_OPTIONS and not name.startswith("_")]
    for name, value in recipe.options.items():
        if name not in known:
            raise unknown(f"{recipe.algo} hyperparameter", name, dict.fromkeys([*OWN_KEYS, *known]))
        default, kinds = names[name].default, str(names[name].annotation)
        if isinstance(value, str | None) and ("None" if value is None else "str") in kinds:
            continue
        if type(default) is int and not isinstance(value, list):
            options[name] = checks.whole(name, value, _LEAST.get(name, 1), 10**9)
        elif "float" in kinds:
            checks.number(name, value, -1e9 if name == "target_entropy" else 0, 1e9)
        elif default is not None and not isinstance(value, type(default) | list):
            raise InputError(f"{name} must be like its default, {default!r}, not {value!r}.")
    return options


class Learner(BaseLearner):
    """A model for each listed cell, or each size of drawn ones. All have the first's weights."""

    def __init__(self, task: Task, recipe: Recipe, seed: int, steps: int = 0) -> None:
        super().__init__(task, recipe, seed, steps)
        self._options = check_options(recipe)
        self._gamma = self._options.get("gamma", _STOCK_GAMMA)
        if recipe.draws_cells:
            rng = np.random.default_rng(self._seed)
            draws = draws_by_size(task, recipe, rng)
            drawn = [DrawnCellsVecEnv(draw, recipe, self._gamma, rng) for draw in draws]
            cells = [env.task for env in drawn]
            self.models = [self._model(env.task, env) for env in drawn]
        else:
            cells = [task.changed(**change) for change in recipe.mix] or [task]
            self.models = [self._model(cell, self._env(cell)) for cell in cells]
        self.task = cells[0]
        for index, (cell, model) in enumerate(zip(cells, self.models, strict=True)):
            model.env.seed(Purpose.TRAINING.seed(seed, (steps + index) << 16))
            if cell.layout.names != self.task.layout.names:
                raise InputError("The cells of a mix must all have the same features.")
            if index:
                _share_weights(self.models[0], model)

    def learn_round(self) -> None:
        model = self.models[self._rounds % len(self.models)]
        self._rounds += 1
        self._explore(model)
        before = model.num_timesteps
        batched = self.recipe.draws_cells and self.recipe.algo in ON_POLICY
        callback = BatchedBootstrap() if batched else None
        model.learn(_ROUND_STEPS, callback, log_interval=None, reset_num_timesteps=False)
        if not all(weights.isfinite().all() for weights in model.policy.parameters()):
            raise InputError("Training has diverged. Try a smaller learning_rate.")
        self.steps += model.num_timesteps - before

    def close(self) -> None:
        for model in self.models:
            model.env.close()

    def _env(self, task: Task) -> VecEnv:
        if (recipe := self.recipe).branches > 1:
            return BranchingVecEnv(task, recipe)
        env = (StaggeredVecEnv if recipe.stagger else Sb3VecEnv)(task, recipe.n_envs)
        return StandardisedRewards(env, self._gamma) if recipe.standardise else env

    def _model(self, task: Task, env: VecEnv) -> Any:
        recipe, branching = self.recipe, self.recipe.branches > 1
        algorithm, policy = _ALGORITHMS[recipe.algo]
        options = {"device": "cpu", **self._options, "seed": self._seed}
        if branching:
            options.setdefault("gamma", 0.0)
            algorithm = BranchingDqn if algorithm is DQN else algorithm
            if recipe.algo == "ppo" and "n_steps" in options:
                options.setdefault("batch_size", options["n_steps"] * recipe.n_envs)
        if recipe.network == "shared":
            network = training_of(task).network_of(recipe)
            if recipe.draws_cells:
                network.value_head = policies.scaled(network.value_head, task.n_users**-0.5)
                env, network = with_ready_inputs(env, network)
            own: dict[str, Any] = {"network": network}
            if recipe.algo in ON_POLICY:
                own["critic"] = not branching
            options["policy_kwargs"] = options.get("policy_kwargs", {}) | own
        default_rate = inspect.signature(algorithm).parameters["learning_rate"].default
        rate = recipe.learning_rate or default_rate
        options["learning_rate"] = lambda _: rate * (1 - recipe.decay * self.progress)
        try:
            model = algorithm(policy if recipe.network == "shared" else "MlpPolicy", env, **options)
        except (AssertionError, TypeError, ValueError) as error:
            raise InputError(f"{recipe.algo} refuses {recipe.options}: {error}") from error
        model.set_logger(self.logger)
        return model

    def _explore(self, model: Any) -> None:
        if self.recipe.noise:
            start, end = self.recipe.noise
            noise = start * (end / start) ** self.progress
            if hasattr(model.policy, "log_std"):
                model.policy.log_std.requires_grad_(False).fill_(math.log(noise))
            elif self.recipe.algo == "td3":
                zeros = np.zeros(model.action_space.shape)
                each = NormalActionNoise(zeros, zeros + noise)
                model.action_noise = VectorizedActionNoise(each, model.n_envs)
        elif self.recipe.algo == "dqn":  # its own schedule, but over the run and not the round
            fallen = min(self.progress / model.exploration_fraction, 1)
            first, last = model.exploration_initial_eps, model.exploration_final_eps
            noise = first + (last - first) * fallen
        if self.recipe.algo == "dqn":
            model.exploration_schedule = lambda _: noise

    def _acting_layers(self) -> torch.nn.Sequential:
        return policies.acting_layers(self.models[0].policy)

    def _tensors(self) -> dict[str, torch.Tensor]:
        model = self.models[0]
        tensors = {f"policy/{name}": value for name, value in model.policy.state_dict().items()}
        if getattr(model, "log_ent_coef", None) is not None:
            tensors["log_ent_coef"] = model.log_ent_coef
        return tensors

    def _optimizers(self) -> dict[str, torch.optim.Optimizer]:
        model = self.models[0]
        found = {
            f"optimizer:{name}": getattr(part, "optimizer", None)
            for name, part in model.policy.named_modules()
        }
        found["optimizer:entropy"] = getattr(model, "ent_coef_optimizer", None)
        return {name: optimizer for name, optimizer in found.items() if optimizer}

    def _prices(self) -> dict[str, Arrays]:
        if self.recipe.standardise and not self.recipe.draws_cells:
            return {f"rewards:{at}": model.env.learned for at, model in enumerate(self.models)}
        shaped = enumerate(self.models if self.recipe.branches > 1 else ())
        return {f"prices:{index}": model.env.shaping.learned for index, model in shaped}


def _share_weights(first: Any, model: Any) -> None:
    """The weights and optimisers are shared but not the layers, which know their cell's axes."""
    model.policy.load_state_dict(first.policy.state_dict(keep_vars=True), assign=True)
    for theirs, ours in zip(first.policy.modules(), model.policy.modules(), strict=True):
        if hasattr(theirs, "optimizer"):
            ours.optimizer = theirs.optimizer
    if getattr(first, "log_ent_coef", None) is not None:
        model.log_ent_coef, model.ent_coef_optimizer = first.log_ent_coef, first.ent_coef_optimizer
