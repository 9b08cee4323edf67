"""Stated limits on settings. Past them an environment is refused before it allocates anything."""

MAX_USERS = 4096
MAX_ENVS = 16_384
MAX_ENV_USERS = 2**20
"""Environments times users, and environments times slots, in one vector environment."""
MAX_FRAMES = 10**9
MAX_PERIOD = 10_000
MAX_DRAWN_VALUES = 2**26
"""Of whole episodes of a task's own chance, in all environments together."""
MAX_STATE_VALUES = 2**24
"""Of a task's own state, in all environments together."""
MAX_BITS = 10
MAX_SLOTS = 4096
MAX_DELAY = 1000
MAX_DELAY_VALUES = 2**26
"""Environments times users times frames of delay."""
MAX_SNR_DB = 200.0
"""The largest size of a mean SNR in dB, either way."""
MAX_SNR = 1e30
"""Instantaneous linear SNR is capped here, so that observations have finite bounds."""
