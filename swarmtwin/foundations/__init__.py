"""What every other package builds on: array types, kernels, geometry, randomness and errors."""
