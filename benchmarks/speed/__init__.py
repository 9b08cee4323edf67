"""Speed and memory, each as a ratio against a peer measured in the same run."""
