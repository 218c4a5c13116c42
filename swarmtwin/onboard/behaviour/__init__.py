"""Neighbours in, commands out. This runs on board, so nothing here knows the ground truth."""
