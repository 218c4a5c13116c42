"""The HDF5 log, written and read."""
