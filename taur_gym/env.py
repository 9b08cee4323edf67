"""The entry point that saved environment specs name."""

from taur_gym.envs.single import CellEnv as CellEnv
