"""Gymnasium environments of a time-shared wireless cell."""

from taur_gym.errors import InputError
from taur_gym.utility import AlphaFairUtility, ExponentialUtility, LogUtility, Utility

__version__ = "0.1.0"
__all__ = ["AlphaFairUtility", "ExponentialUtility", "InputError", "LogUtility", "Utility"]
