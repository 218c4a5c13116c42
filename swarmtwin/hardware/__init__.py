"""Lenses, camera mounts and marker layouts, which both the optics and a UAV's own software need."""
