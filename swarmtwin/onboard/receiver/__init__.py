"""Pixels in, IDs out. Nothing here knows the ground truth, so the same code reads real recordings."""
