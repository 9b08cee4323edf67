"""Learning agents for taur-gym, on stable-baselines3."""
