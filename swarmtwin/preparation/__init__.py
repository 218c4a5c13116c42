"""From a scenario to a checked blueprint, from which a run can start."""
