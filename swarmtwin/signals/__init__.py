"""Blink sequences: dictionaries, their design, line codes and assignment to markers."""
