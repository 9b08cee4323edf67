"""Stable-baselines3's own PPO and network, with a few settings that suit the task."""

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from taur_agents import make_vec_env
from taur_baselines import evaluate

env = VecNormalize(make_vec_env("taur_gym/TimeSharing-v0", 64, n_users=4), norm_obs=False, gamma=0)
model = PPO(
    "MlpPolicy",
    env,
    gamma=0,  # an action has no effect on later frames
    n_steps=16,
    batch_size=256,
    learning_rate=1e-3,
    policy_kwargs={"log_std_init": -1},
    seed=0,
)
model.learn(40_000)

result = evaluate(model, "taur_gym/TimeSharing-v0", n_users=4)
print(f"score {result.score:.3f}, though the plain ratio is {result.ratio:.3f}")
