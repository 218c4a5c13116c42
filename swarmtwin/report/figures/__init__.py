"""Matplotlib figures, a module for each thing that is drawn."""
