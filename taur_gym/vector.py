"""The vector entry point that saved environment specs name."""

from taur_gym.envs.vector import CellVectorEnv as CellVectorEnv
