"""Training: recipes, reward shaping, and the loop around stable-baselines3."""
