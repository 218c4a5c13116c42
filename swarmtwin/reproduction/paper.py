"""The figures printed in the paper: Bonilla Licea, Walter, Ghogho and Saska, "Optical communication-based
identification for multi-UAV systems: theory and practice", Autonomous Robots."""

# (length, min_power, max_ones, max_zeros): |D|, its estimate, the size found at distance 3, and its estimate.
CARDINALITIES = {
    (8, 0.1, 6, 4): (29, 28, 4, 4),
    (8, 0.2, 6, 6): (32, 31, 5, 4),
    (8, 0.5, 3, 7): (14, 13, 2, 2),
    (10, 0.3, 7, 3): (72, 70, 8, 7),
    (10, 0.4, 3, 6): (56, 54, 6, 6),
    (10, 0.5, 7, 2): (42, 41, 4, 4),
    (11, 0.2, 4, 9): (148, 148, 11, 13),
    (11, 0.2, 4, 3): (97, 98, 9, 9),
    (11, 0.2, 6, 8): (172, 172, 11, 15),
    (12, 0.1, 6, 7): (326, 321, 20, 26),
    (12, 0.4, 3, 7): (159, 153, 13, 13),
}

# (line code, length, distance): sequences. NRZ has min_power 0.5 and runs of at most 2, as Manchester code does.
LINE_CODE_SIZES = {
    ("nrz", 8, 1): 6,
    ("nrz", 10, 1): 11,
    ("nrz", 12, 1): 24,
    ("nrz", 14, 3): 7,
    ("nrz", 16, 3): 16,
    ("nrz", 18, 3): 28,
    ("manchester", 5, 1): 6,
    ("manchester", 6, 1): 12,
    ("manchester", 8, 1): 34,
    ("manchester", 10, 3): 8,
    ("manchester", 12, 3): 18,
    ("manchester", 13, 3): 29,
}

CASES = {"A": (8, 1), "B": (13, 3)}  # length and distance of 22 sequences with min_power 0.4 and runs of at most 7
BIT_ERRORS = (0.2, 0.1, 0.01, 0.001)
# (case, mismatch): T_d and p_ce at each of the bit errors.
SIMULATIONS = {
    ("A", 0.0): ((21.404, 12.751, 8.369, 8.031), (0.789, 0.538, 0.073, 0.0070)),
    ("B", 0.0): ((24.927, 15.598, 13.025, 13.001), (0.687, 0.322, 0.006, 0.0001)),
    ("A", 0.01): ((21.735, 13.036, 8.542, 8.205), (0.795, 0.559, 0.120, 0.059)),
    ("B", 0.01): ((25.025, 16.134, 13.267, 13.205), (0.704, 0.368, 0.064, 0.057)),
}

PERIOD_SPREAD, SWARM_PROBABILITY = 1e-4, 0.999
CAPACITIES = {(1, 1): 28, (2, 1): 25, (1, 3): 19}  # (sequences on each UAV, distance): UAVs

CLOCK_RECORDING_S, FRAME_INTERVAL_WITHIN = 400, 0.003

INDOOR_SEQUENCES = ("0010111", "0011011", "0011101")
INDOOR_LED_HZ, INDOOR_GAP_FRAMES, INDOOR_GAP_VARIANCE, INDOOR_ERROR_FRAMES = 60.241, 40.6, 1.49, (2, 4)

# Each target of UAV 0's left camera: availability, and the share of errors that last one frame.
OUTDOOR = {1: (0.9311, 0.6633), 2: (0.6327, 0.4702)}
