"""The tree, the online planner and the exact solver."""
