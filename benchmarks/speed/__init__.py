"""Speed and memory beside a peer measured in the same run: targets here, the manual in `tables`."""
