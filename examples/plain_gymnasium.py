"""One episode of random actions, with each frame's regret against the optimum."""

import gymnasium as gym

from taur_baselines import RegretWrapper  # importing any of the packages registers the ids

env = RegretWrapper(gym.make("taur_gym/TimeSharing-v0", n_users=4, frames=100, render_mode="ansi"))
env.action_space.seed(0)
observation, info = env.reset(seed=0)
done = False
while not done:
    observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
    done = terminated or truncated

print(env.render())
print(f"regret: {info['regret']:.2f} in this frame, {info['episode_regret']:.1f} in the episode")
