"""Why a link is not identified in a frame. The numbers are stored in logs and never change."""

import numpy as np

CAUSES = (
    "identified",
    "out_of_range",
    "out_of_view",
    "occluded",
    "too_dim",
    "merged",
    "glare",
    "acquiring",
    "clock_slip",
    "bit_error",
    "track_lost",
    "overloaded",
    "led_off",
    "saturated",
    "no_frame",
    "undetected",
    "misread",
    "flicker",
)
(
    IDENTIFIED,
    OUT_OF_RANGE,
    OUT_OF_VIEW,
    OCCLUDED,
    TOO_DIM,
    MERGED,
    GLARE,
    ACQUIRING,
    CLOCK_SLIP,
    BIT_ERROR,
    TRACK_LOST,
    OVERLOADED,
    LED_OFF,
    SATURATED,
    NO_FRAME,
    UNDETECTED,
    MISREAD,
    FLICKER,
) = range(len(CAUSES))

# How far a marker got on the way to being identified. A link takes the cause of the marker that got farthest.
_WAY = (
    *(OUT_OF_RANGE, OUT_OF_VIEW, OCCLUDED),  # geometry
    *(NO_FRAME, LED_OFF, SATURATED, TOO_DIM, GLARE, UNDETECTED, MERGED),  # light
    *(OVERLOADED, TRACK_LOST, ACQUIRING),  # tracking
    *(FLICKER, BIT_ERROR, CLOCK_SLIP, MISREAD, IDENTIFIED),  # bits
)
PROGRESS = np.argsort(_WAY)
# For a visible marker, a dropped frame is a skipped bit.
_WAY_IN_SIGHT = [cause for cause in _WAY if cause != NO_FRAME]
_WAY_IN_SIGHT.insert(_WAY_IN_SIGHT.index(CLOCK_SLIP), NO_FRAME)
PROGRESS_IN_SIGHT = np.argsort(_WAY_IN_SIGHT)
