"""Searching for the best design, and for the guesses that an answer rests on."""
