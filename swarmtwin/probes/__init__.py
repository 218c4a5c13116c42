"""Questions that are answered by running the twin: what happened on one link, and how far a UAV sees."""
