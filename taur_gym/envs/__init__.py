"""The single, vector and PettingZoo environments: thin views of a task's simulator."""
