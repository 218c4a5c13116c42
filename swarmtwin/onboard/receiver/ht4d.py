"""The `ht4d` tracker, after the one that UVDAR had when the paper was written.

Ten times a second it looks for straight lines through the last few frames' spots, and reads a whole window of bits
along each. It remembers no tracks. Its lines are given the serials of earlier ones only so that a log can follow them.
"""

import math
from collections import deque

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Records
from swarmtwin.foundations.compiled import inlined, kernel
from swarmtwin.foundations.records import Fields, Rows, dtype_of
from swarmtwin.onboard.receiver.buffers import blank_tracks, report
from swarmtwin.onboard.receiver.protocols import Setup, Tracks

_OUTPUT_HZ = 10
_MAX_SPEED_PX = 4.0  # in a frame
_SPEEDS = np.tan(np.linspace(0, math.atan(_MAX_SPEED_PX), 16))  # evenly spaced in the line's angle
_DIRECTIONS = 16
_VOTE_PX = 1.0
_SUPPRESSION_PX = 5
_SPEED_SLACK = _MAX_SPEED_PX / 16.5
_BIT_PX = 6.0
_CLOSE_PX = 4
_LINK_PX = 3.5
_MAX_MISSES = 3
_MAX_SPOTS = 256  # of a frame
_MAX_ENDS = 1024  # pixels tried for peaks


class _Streak(Fields):
    serial: int
    row: float
    column: float
    row_speed: float
    column_speed: float
    votes: int
    bits: int
    misses: int
    spot: int


_STREAK = dtype_of(_Streak)
_Streaks = Rows[_Streak]


class _Point(Fields):
    row: float
    column: float
    age: int


_POINT = dtype_of(_Point)
_Points = Rows[_Point]


class Ht4dTracker:
    """Its tracks are `lit` in the frames that have an output. There `windows` holds their bits, and elsewhere None."""

    gives_windows = True

    def __init__(self, setup: Setup) -> None:
        self._stride = output_stride(setup.frame_rate_hz)
        self._frames: deque[FloatArray] = deque(maxlen=setup.window)
        self._frame = self._count = 0
        self._lines, self._next_serial = np.zeros(setup.max_tracks, _STREAK), np.zeros(1, np.int64)
        self._bank = blank_tracks(1, setup.max_tracks)
        self.windows: IntArray | None = None

    def update(self, time_s: float, spots: FloatArray) -> Tracks:
        self._frames.appendleft(spots[:_MAX_SPOTS].copy())
        self.windows, self._bank.lit[:] = None, False
        if self._frame % self._stride == 0:
            counts = np.array([len(frame) for frame in self._frames])
            found = _find_lines(np.concatenate(self._frames), counts, self._frames.maxlen or 0)
            self._count = _link(self._lines, self._count, found, self._stride, self._next_serial)
            report(self._lines[: self._count], self._bank, 0)
            self.windows = self._lines["bits"][: self._count]
        self._frame += 1
        return self._bank.of(0)

    def drop(self, serials: IntArray) -> None:
        """It has no tracks to free."""


def output_stride(frame_rate_hz: float) -> int:
    """Frames from one output to the next."""
    return max(1, round(frame_rate_hz / _OUTPUT_HZ))


@inlined
def _best_line(line: _Streak, points: _Points, votes: IntArray) -> None:
    """Of the lines that end at `line`'s pixel, take the one that most points vote for. Ties fall as in UVDAR."""
    votes[:] = 0
    for index in range(len(points)):
        down, right, age = line.row - points[index].row, line.column - points[index].column, points[index].age
        distance2 = down * down + right * right
        if distance2 > (_MAX_SPEED_PX * age) ** 2:
            continue
        distance, first, count = math.sqrt(distance2), 0, _DIRECTIONS
        if distance2 > 2:  # a point next to the end lies in every direction
            direction = math.atan2(down, right) * _DIRECTIONS / (2 * math.pi) + _DIRECTIONS
            first = math.ceil(direction - 0.75)
            count = math.floor(direction + 0.75) + 1 - first
        for speed in range(len(_SPEEDS)):
            if math.floor(distance) - _VOTE_PX <= _SPEEDS[speed] * age <= math.ceil(distance) + _VOTE_PX:
                for direction_cell in range(first, first + count):
                    votes[speed, direction_cell % _DIRECTIONS] += 1
    best, line.votes = (0, 0), 0
    for direction_cell in range(_DIRECTIONS):
        for speed in range(len(_SPEEDS) - 1, -1, -1):
            if votes[speed, direction_cell] > line.votes:
                best, line.votes = (speed, direction_cell), votes[speed, direction_cell]
    angle = best[1] * 2 * math.pi / _DIRECTIONS
    line.row_speed, line.column_speed = _SPEEDS[best[0]] * math.sin(angle), _SPEEDS[best[0]] * math.cos(angle)


@inlined
def _is_near(lines: _Streaks, row: float, column: float, reach_px: float) -> bool:
    for index in range(len(lines)):
        if abs(lines[index].row - row) <= reach_px and abs(lines[index].column - column) <= reach_px:
            return True
    return False


@inlined
def _list_ends(ends: _Streaks, taken: _Streaks, points: _Points) -> int:
    """The pixels where a peak can be: where a point would be now if it stood still, or went on from an older one."""
    count = 0
    for newer in range(len(taken), len(points)):
        point = points[newer]
        if _is_near(taken, point.row, point.column, 1):
            continue
        for older in range(newer, len(points)):
            frames = points[older].age - point.age
            down, right = point.row - points[older].row, point.column - points[older].column
            if older == newer or (frames >= point.age and down * down + right * right <= (_MAX_SPEED_PX * frames) ** 2):
                onwards = point.age / max(frames, 1)
                row, column = np.rint(point.row + down * onwards), np.rint(point.column + right * onwards)
                if not (
                    count == len(ends)
                    or _is_near(taken, row, column, _SUPPRESSION_PX)
                    or _is_near(ends[:count], row, column, 0)
                ):
                    ends[count].row, ends[count].column, count = row, column, count + 1
    return count


@inlined
def _is_on_the_way(line: _Streak, point: _Point) -> bool:
    """Whether a point is as far back as the line's speed has it, and in its direction unless it is close.

    UVDAR takes for close whatever is not far down or right, however far it is up or left.
    """
    down, right = point.row - line.row, point.column - line.column
    speed, distance = math.hypot(line.row_speed, line.column_speed), np.rint(math.hypot(down, right))
    nearest, farthest = max(speed - _SPEED_SLACK, 0.0) * point.age, (speed + _SPEED_SLACK) * point.age
    if not math.floor(nearest) - 1 <= distance <= math.ceil(farthest) + 1:
        return False
    back, aside = -down * line.row_speed - right * line.column_speed, down * line.column_speed - right * line.row_speed
    return max(down, right) <= _CLOSE_PX or abs(math.atan2(aside, back)) <= 2 * math.pi / _DIRECTIONS + 1e-9


@inlined
def _read_bits(line: _Streak, points: _Points) -> int:
    """The points on the way give a finer line, and each that lies near that one gives a lit bit."""
    count, down, right, speed = 0, 0.0, 0.0, 0.0
    for index in range(len(points)):
        point = points[index]
        if _is_on_the_way(line, point):
            count, down, right = count + 1, down + point.row - line.row, right + point.column - line.column
            speed += math.hypot(point.row - line.row, point.column - line.column) / max(point.age, 1)
    bits, angle = 0, math.atan2(np.rint(down / max(count, 1)), np.rint(right / max(count, 1)))
    for index in range(len(points)):
        point = points[index]
        if _is_on_the_way(line, point):
            way = speed / count * point.age
            row, column = line.row + int(math.sin(angle) * way), line.column + int(math.cos(angle) * way)
            bits |= (math.hypot(point.row - row, point.column - column) < _BIT_PX + 1) << point.age
    return bits


@kernel
def _find_lines(spots: FloatArray, counts: IntArray, window: int) -> Records:
    """`spots` are those of the newest frame first, and `counts` says how many each frame has."""
    points, first = np.empty(len(spots), _POINT), 0
    for age in range(len(counts)):
        for index in range(first, first + counts[age]):
            points[index].row, points[index].column, points[index].age = spots[index, 0], spots[index, 1], age
        first += counts[age]
    lines, ends, count = np.zeros(counts.max(), _STREAK), np.empty(_MAX_ENDS, _STREAK), counts[0]
    votes = np.empty((len(_SPEEDS), _DIRECTIONS), np.int16)
    for index in range(count):
        lines[index].row, lines[index].column = points[index].row, points[index].column
        _best_line(lines[index], points, votes)
    ends = ends[: _list_ends(ends, lines[:count], points) if count < len(lines) else 0]
    for index in range(len(ends)):
        _best_line(ends[index], points, votes)
    for least in range(ends["votes"].max() if len(ends) else 0, window // 2 - 1, -1):
        for index in range(len(ends)):
            end = ends[index]
            if (
                end.votes == least
                and count < len(lines)
                and not _is_near(lines[:count], end.row, end.column, _SUPPRESSION_PX)
            ):
                lines[count], count = end, count + 1
    for index in range(count):
        lines[index].bits = _read_bits(lines[index], points)
    return lines[:count]


@kernel
def _link(lines: _Streaks, count: int, found: _Streaks, frames: int, next_serial: IntArray) -> int:
    """Put each found line in the place of the nearest earlier one, or else at the end. Returns how many there are."""
    placed, alive = np.zeros(len(found), np.bool_), 0
    for index in range(count):
        old, nearest, least = lines[index], -1, np.inf
        for each in range(len(found)):
            new, elapsed = found[each], frames * (old.misses + 1)
            distance = min(
                math.hypot(new.row - old.row, new.column - old.column),
                math.hypot(
                    new.row - elapsed * new.row_speed - old.row, new.column - elapsed * new.column_speed - old.column
                ),
            )
            nearest, least = (each, distance) if distance < least and not placed[each] else (nearest, least)
        old.misses, old.bits, old.spot, serial = old.misses + 1, 0, -1, old.serial
        if least <= _LINK_PX:
            lines[index], placed[nearest] = found[nearest], True
            old.serial, old.misses, old.spot = serial, 0, nearest
        if old.misses <= _MAX_MISSES:
            lines[alive], alive = old, alive + 1
    for each in range(len(found)):
        if not placed[each] and alive < len(lines):
            lines[alive] = found[each]
            lines[alive].serial, lines[alive].misses, lines[alive].spot = next_serial[0], 0, each
            next_serial[0], alive = next_serial[0] + 1, alive + 1
    return alive
