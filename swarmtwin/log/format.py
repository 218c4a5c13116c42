"""What marks a file as a log, and what its tables mean. docs/results.md describes the format."""

FORMAT = "swarmtwin log"
FORMAT_VERSION = 1

UNITS = (
    "SI, with the unit at the end of each name. World: x east, y north, z up. Body: x forward, y left, z up. "
    "Attitudes are quaternions (x, y, z, w) from body to world. Frames count from each UAV's power-on."
)
DESCRIPTIONS = {
    "frames": "Each UAV's frames: when the exposure began, and how many cameras delivered an image.",
    "links": "Each link's state as spans of its observer's frames. Frames without a span are out_of_range.",
    "tracks": "Each track's birth, first correct output (or NaN) and death (NaN if it outlived the run).",
    "poses": "Each UAV's true pose.",
    "collisions": "Each first touch of a UAV on another UAV, an obstacle or, with both at -1, the ground.",
    "clocks": "Each UAV's true clock periods, power-on times, and where in its sequences it began.",
    "markers": "The ID that each marker blinks.",
    "dictionary": "One sequence a row, before the line code. The row number is the ID.",
}

# It takes the place of the draft's suffix, and says why the log is not there.
DISK_FULL_SUFFIX = ".disk-full"
