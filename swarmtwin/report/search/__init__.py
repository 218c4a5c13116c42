"""Showing a search or a sensitivity study: its words, its figures and its page."""
