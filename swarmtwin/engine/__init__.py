"""The SimPy processes: clocks, transmitters, faults and the UAV that wires the stages together."""
