"""Three real outdoor flights, in each of which two UAVs hovered before an observer for about four minutes.

The figures are rounded from those that the authors of MarlonRiv/uvdar_core measured and published there. They replayed
each flight at seven thresholds.
"""

from typing import NamedTuple

THRESHOLDS = (40, 60, 80, 100, 120, 160, 200)
# At each range in metres, for each threshold: the share of the points reported near a target that lack its ID.
REAL_ERROR_RATES = {
    5.8: (0.078, 0.075, 0.073, 0.071, 0.069, 0.067, 0.063),
    7.6: (0.075, 0.074, 0.071, 0.068, 0.065, 0.058, 0.056),
    10.2: (0.078, 0.074, 0.069, 0.070, 0.097, 0.183, 0.253),
    14.1: (0.087, 0.132, 0.166, 0.225, 0.276, 0.387, 0.521),
    14.3: (0.312, 0.358, 0.436, 0.481, 0.512, 0.579, 0.665),
    28.1: (0.567, 0.613, 0.653, 0.669, 0.783, 0.961, 0.995),
}
# Those points in each frame, which are the tracks on the target. The numbers of frames are not published, and are
# taken from the denominators of the published percentages.
REAL_TRACKS = {
    5.8: (2.98, 2.98, 2.98, 2.98, 2.98, 2.98, 2.98),
    7.6: (2.98, 2.98, 2.98, 2.98, 2.98, 2.97, 2.98),
    10.2: (3.01, 3.01, 3.01, 3.01, 3.01, 3.01, 3.02),
    14.1: (2.95, 2.97, 2.95, 2.95, 2.95, 2.96, 2.95),
    14.3: (3.06, 3.10, 3.10, 3.08, 3.05, 3.03, 3.02),
    28.1: (1.98, 1.91, 1.84, 1.68, 1.23, 0.94, 0.69),
}
SEQUENCES = ("001001010111", "001110101101", "000111000111")  # the first rows of their dictionary


class Target(NamedTuple):
    """As its trajectory file has it: from the observer, and at its height."""

    flight: int
    id: int  # all its markers blink this row
    east_m: float
    north_m: float
    heading_rad: float


FLIGHTS = (1, 2, 3)
TARGETS = {  # by range, as above
    5.8: Target(1, 1, -3, 5, -0.3),
    7.6: Target(2, 1, -3, 7, -0.5),
    10.2: Target(1, 2, 2, 10, 0.4),
    14.1: Target(2, 2, 2, 14, 0.6),
    14.3: Target(3, 1, -3, 14, -0.7),
    28.1: Target(3, 2, 2, 28, 0.8),
}
