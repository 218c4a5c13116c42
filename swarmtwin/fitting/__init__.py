"""Measuring a real rig's clocks, noise and spots from its recordings."""
