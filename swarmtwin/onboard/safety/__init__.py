"""The safety filter: the last stage before a command is flown."""
