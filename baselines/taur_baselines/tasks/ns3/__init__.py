"""The tasks in ns-3, and its own schedulers."""

from taur_baselines.tasks.ns3 import ofdma as ofdma
from taur_baselines.tasks.ns3 import time_sharing as time_sharing
