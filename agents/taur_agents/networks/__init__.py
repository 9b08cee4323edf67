"""The network that all users share, and its inputs."""
