"""The on-board side: what a UAV's own computer runs. Nothing here knows the ground truth."""
