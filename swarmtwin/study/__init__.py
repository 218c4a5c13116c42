"""Sweeps over scenario keys and seeds, and their statistics."""
