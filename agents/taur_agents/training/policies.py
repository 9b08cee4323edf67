"""The shared network as a policy of each stable-baselines3 algorithm."""

from collections.abc import Callable
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy, ContinuousCritic
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from stable_baselines3.sac.policies import Actor as SacActor
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import Actor as Td3Actor
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn

from taur_agents.networks.shared import SharedNetwork


class _Shared:
    """Takes the `network` out of `policy_kwargs`."""

    def __init__(self, *args: Any, network: SharedNetwork, **kwargs: Any) -> None:
        self.__dict__.update(network=network)  # needed before nn.Module is set up
        super().__init__(*args, **kwargs)

    network: SharedNetwork


class _Scale(nn.Module):
    def __init__(self, factor: float) -> None:
        super().__init__()
        self.factor = factor

    def forward(self, values: Tensor) -> Tensor:
        return self.factor * values


def scaled(head: Callable[[int], nn.Module], factor: float) -> Callable[[int], nn.Module]:
    """A critic's `head` times `factor`.

    A standardised reward is a sum over N users divided by about √N, and so should its value be.
    """
    return lambda width: nn.Sequential(head(width), _Scale(factor))


class _Pair(nn.Module):
    """An actor and a critic in the place of stable-baselines3's `MlpExtractor`."""

    def __init__(self, actor: nn.Module, critic: nn.Module | None) -> None:
        super().__init__()
        self.policy_net, self.critic = actor, critic

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.policy_net(observations)

    def forward_critic(self, observations: Tensor) -> Tensor:
        return (
            self.critic(observations)
            if self.critic
            else observations.new_zeros(len(observations), 1)
        )


class SharedActorCritic(_Shared, ActorCriticPolicy):
    """For PPO and A2C. Where rewards come with a baseline already, it needs no `critic`."""

    def __init__(self, *args: Any, critic: bool, **kwargs: Any) -> None:
        self.__dict__["has_critic"] = critic
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        critic = self.network.critic() if self.has_critic else None
        continuous = isinstance(self.action_space, spaces.Box)
        actor = self.network.actor(shares=True) if continuous else self.network.picker()
        self.mlp_extractor = _Pair(actor, critic)  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        if continuous:
            self.log_std = nn.Parameter(torch.full((1,), float(self.log_std_init)))
        options: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)


class _SharedCritics(_Shared):
    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        critic: ContinuousCritic = super().make_critic(features_extractor)  # type: ignore[misc]
        critic.q_networks = [self.network.critic(with_actions=True) for _ in critic.q_networks]
        for index, network in enumerate(critic.q_networks):
            critic.add_module(f"qf{index}", network)
        return critic


class SharedSac(_SharedCritics, SACPolicy):
    """For SAC."""

    def make_actor(self, features_extractor: Any = None) -> SacActor:
        actor, network = super().make_actor(features_extractor), self.network
        actor.latent_pi = nn.Sequential(network.body(network.shape))
        for head in ("mu", "log_std"):
            setattr(actor, head, network.plain_head(network.shape.width, network.blocks))
        return actor


class SharedTd3(_SharedCritics, TD3Policy):
    """For TD3."""

    def make_actor(self, features_extractor: Any = None) -> Td3Actor:
        actor = super().make_actor(features_extractor)
        actor.mu = nn.Sequential(*self.network.actor(), nn.Tanh())
        return actor


class SharedDqn(_Shared, DQNPolicy):
    """For DQN: the value of giving the frame to each user."""

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net = self.network.actor()
        return network


def acting_layers(policy: Any) -> nn.Sequential:
    """The layers from observation to deterministic action, of a shared or a stock policy."""
    if isinstance(policy, ActorCriticPolicy):
        parts = [policy.mlp_extractor.policy_net, policy.action_net]
    elif isinstance(policy, SACPolicy):
        parts = [policy.actor.latent_pi, policy.actor.mu, nn.Tanh()]
    else:
        parts = [policy.actor.mu if isinstance(policy, TD3Policy) else policy.q_net.q_net]
    layers = [layer for p in parts for layer in (p if isinstance(p, nn.Sequential) else [p])]
    return nn.Sequential(*(layer for layer in layers if not isinstance(layer, nn.Identity)))
