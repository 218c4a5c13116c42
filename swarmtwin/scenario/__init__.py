"""The scenario schema, and loading a scenario with the files that it names."""
