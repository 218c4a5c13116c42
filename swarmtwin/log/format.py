"""What marks a file as a log, and what its tables mean. docs/results.md describes the format."""

from swarmtwin.foundations.arrays import layout

FORMAT = "swarmtwin log"
FORMAT_VERSION = 5

MARKER = layout(uav="i4", marker="i4", id="i4")

UNITS = (
    "SI, with the unit at the end of each name. World: x east, y north, z up. Body: x forward, y left, z up. "
    "Attitudes are quaternions (x, y, z, w) from body to world. Frames count from each UAV's power-on."
)
DESCRIPTIONS = {
    "frames": "Each UAV's frames: when the exposure began, and how many cameras delivered an image.",
    "links": "Each link's state as spans of its observer's frames. Frames without a span are out_of_range.",
    "tracks": "Each track's birth, first correct output (or NaN) and death (NaN if it outlived the run).",
    "estimates": "What each UAV believed about each neighbour, beside the truth, in the observer's level frame.",
    "estimate_frames": "Each moment at which an observer's estimates were logged, and how many links were visible.",
    "first_estimates": "When each link first became visible, and then first had an estimate (or NaN).",
    "commands": "Each command in its UAV's level frame: when it was given, and the world step at which it took effect.",
    "flight": "The errors of path and shape, the closest pair, near misses, groups and arrivals, 30 times a second.",
    "scans": "Each lidar's hits, as measured, in the world frame. Only some scans are logged.",
    "ranges": "Each UWB range at each of its two ends, beside the true one, and whether an obstacle was in the way.",
    "obstacles": "Each obstacle as placed, with the entry of world.obstacles that made it. Its size is along its axes.",
    "records": "The values that on-board code recorded, each at the time of its UAV's latest estimate.",
    "poses": "Each UAV's true pose.",
    "collisions": "Each first touch of a UAV on another UAV, an obstacle or, with both at -1, the ground.",
    "clocks": "Each UAV's true clock periods, power-on times, and where in its sequences it began.",
    "markers": "The ID that each marker blinks.",
    "dictionary": "One sequence a row, before the line code. The row number is the ID.",
}

# It takes the place of the draft's suffix, and says why the log is not there.
DISK_FULL_SUFFIX = ".disk-full"


# The datasets that format version 1 lacks, each with the version that brought it.
ADDED_IN = dict.fromkeys(["estimates", "estimate_frames", "first_estimates", "commands", "flight"], 2)
ADDED_IN |= dict.fromkeys(["records", "drawn", "provenance"], 4)
ADDED_IN |= dict.fromkeys(["scans", "ranges", "obstacles"], 5)
COLUMNS_ADDED_IN = {
    "links": {"markers": 2, "identified_markers": 2},
    "tracks": {"unknown_outputs": 2},
    "commands": {"safety_mps": 4},
    "flight": {
        "leader_error_m": 3,
        "near_misses": 3,
    }
    | dict.fromkeys(["arrived", "last_uav", "last_distance_m", "survivor_error_m", "survivor_groups"], 5),
}
