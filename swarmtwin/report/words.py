"""Numbers and findings in plain words, for the terminal and the page alike."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from swarmtwin.scoring.results import EstimationResult, FlightResult, Link, Result
from swarmtwin.study.differences import RANKED
from swarmtwin.study.metrics import METRICS, measured
from swarmtwin.study.plan import describe
from swarmtwin.study.statistics import SweepResult

MEANINGS = {
    "out_of_range": "the target is beyond the scoring range",
    "out_of_view": "no marker faces a camera that has it in view",
    "occluded": "something stands in the way",
    "too_dim": "the marker's light does not reach the threshold",
    "merged": "the marker's spot runs together with another light",
    "glare": "the sun's glare drowns the marker",
    "acquiring": "the track has not yet seen a whole sequence",
    "clock_slip": "the two clocks skip, repeat or mix bits",
    "bit_error": "noise flips a bit",
    "track_lost": "the tracker loses the marker",
    "overloaded": "the pool of tracks is full",
    "led_off": "the marker has failed or is not powered",
    "saturated": "the background leaves no room for a spot",
    "no_frame": "the camera delivered no frame",
    "undetected": "the detector rejects a spot that is bright enough",
    "misread": "the classifier fails on bits that are right",
    "flicker": "the marker's light dips under the threshold in some frames",
}
_GEOMETRY = ("out_of_range", "out_of_view", "occluded")


_UNITS = {"%": (100, 1, "%"), "s": (1, 3, " s"), "m": (1, 2, " m"), "°": (1, 2, "°"), "": (1, 1, "")}


def percent(share: float | None, digits: int = 1) -> str:
    if share is None:
        return "–"
    text = f"{100 * share:.{digits}f}"
    # Rounding must not turn nearly all into all, or a little into none.
    if 0 < share < 1 and float(text) in (0, 100):
        return f">{100 - 10**-digits:.{digits}f}%" if share > 0.5 else f"<{10**-digits:.{digits}f}%"
    return f"{text}%"


def seconds(time_s: float | None) -> str:
    return "–" if time_s is None else f"{time_s:.3f} s"


def times_real(speed: float) -> str:
    return f"{speed:.{1 if speed >= 1 else 2}f}× real time"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quantity(value: float | None, unit: str, margin: float | None = None) -> str:
    """A figure in one of the metrics' units, perhaps with a margin."""
    if value is None or (unit == "%" and margin is None):
        return percent(value)
    factor, digits, suffix = _UNITS[unit]
    return "±".join(f"{factor * each:.{digits}f}" for each in (value, margin) if each is not None) + suffix


def metric_text(point: Mapping[str, Any], metric: str) -> str:
    """A sweep point's metric, with half the width of its interval."""
    value, interval, unit = point[metric], point[f"{metric}_interval"], METRICS[metric].unit
    if value is None or not interval or metric == "all_identified":
        return quantity(value, unit)
    if math.isclose(value - interval[0], interval[1] - value, abs_tol=1e-9):
        return quantity(value, unit, interval[1] - value)
    factor, digits, _ = _UNITS[unit]  # it was cut off at 0 or 100%
    return f"{quantity(value, unit)} ({factor * interval[0]:.{digits}f}–{factor * interval[1]:.{digits}f})"


def difference_text(difference: Mapping[str, Any]) -> str:
    """A point against the best, with its interval. Shares differ by points."""
    if not difference["interval"]:
        return "too few shared seeds"
    factor, digits, suffix = _UNITS[METRICS[difference["metric"]].unit]
    value, low, high = (
        f"{factor * each:+z.{digits + 1}f}" for each in (difference["difference"], *difference["interval"])
    )
    return f"{value}{suffix.replace('%', ' points')} ({low} to {high})"


def short_keys(keys: Sequence[str]) -> dict[str, str]:
    """Each dotted key's shortest ending that begins with a name and is no other key's."""

    def short(key: str) -> str:
        parts = key.split(".")
        endings = (".".join(parts[start:]) for start in reversed(range(len(parts))) if not parts[start].isdecimal())
        return next((end for end in endings if sum(f".{other}".endswith(f".{end}") for other in keys) == 1), key)

    return {key: short(key) for key in keys}


def main_cause(causes: Mapping[str, int]) -> str | None:
    """The cause that costs most success, which counts only the visible frames."""
    return max((name for name in causes if name not in _GEOMETRY), key=causes.__getitem__, default=None)


def worst_links(result: Result, count: int) -> list[Link]:
    """By success. Those visible for under a tenth of the run come last, since a glimpse means little."""
    return sorted(
        result.links, key=lambda link: (link.visible < link.frames / 10, link.success is None, link.success or 0)
    )[:count]


def headline(result: Result) -> dict[str, str]:
    return {
        "success": percent(result.success),
        "marker success": percent(result.marker_success),
        "availability": percent(result.availability),
        "wrong ID": percent(result.wrong_id, 2),
        "unknown ID": percent(result.unknown_id, 2),
        "median ID time": seconds(result.identification_time_s),
        "connected": percent(result.connected),
        "links": f"{len(result.links):,}",
        "collisions": f"{result.collisions:,}",
    }


def estimation_headline(found: EstimationResult) -> dict[str, str]:
    return {
        "located": percent(found.located),
        "ghosts": percent(found.ghosts, 2),
        "range error": percent(found.range_error),
        "its 95th pct.": percent(found.range_error_p95),
        "bearing error": quantity(found.bearing_error_deg, "°"),
        "heading error": quantity(found.heading_error_deg, "°"),
        "coverage": percent(found.coverage),
        "first estimate": seconds(found.first_estimate_s),
    }


def flight_headline(flown: FlightResult) -> dict[str, str]:
    return {
        "path error": quantity(flown.path_error_m, "m"),
        "formation error": quantity(flown.formation_error_m, "m"),
        **({} if flown.leader_error_m is None else {"leader error": quantity(flown.leader_error_m, "m")}),
        "least separation": quantity(flown.min_separation_m, "m"),
        "together": percent(flown.together),
        "near misses": "–" if flown.near_misses is None else f"{flown.near_misses:,}",
    }


def place_text(position_m: Sequence[float]) -> str:
    return f"({', '.join(f'{value:z.1f}' for value in position_m)}) m"


def incidents(result: Result) -> list[str]:
    """When and where the swarm collided or split."""
    sentences = result.warnings + ([collisions_text(result)] if result.collisions else [])
    if result.flight and (split := result.flight.first_split):
        began = f"split into {split['groups']} groups at {split['time_s']:.2f} s"
        began = began if split["time_s"] else f"starts in {split['groups']} groups"
        again = f" It split {result.flight.splits} times in all." if result.flight.splits > 1 else ""
        sentences.append(
            f"The swarm {began}: UAV {split['uav']} was cut off at {place_text(split['position_m'])}.{again}"
        )
    return sentences


def struck_by(collision: Any, uav: int) -> str:
    """What `uav` hit in one of its collisions."""
    other, obstacle = collision["other"] if collision["uav"] == uav else collision["uav"], collision["obstacle"]
    return f"UAV {other}" if other >= 0 else f"obstacle {obstacle}" if obstacle >= 0 else "the ground"


def direction_text(offset_m: Sequence[float]) -> str:
    """Of a place that is given as forward, left and up."""
    x, y, z = offset_m
    bearing, elevation = math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
    return (
        f"{math.hypot(x, y, z):.1f} m away, {abs(bearing):.0f}° to the {'left' if bearing >= 0 else 'right'} "
        f"and {abs(elevation):.0f}° {'up' if elevation > -0.5 else 'down'}"
    )


def collisions_text(result: Result) -> str:
    def one(collision: Mapping[str, Any]) -> str:
        struck = struck_by(collision, collision["uav"])
        when, where = collision["time_s"], place_text(collision["position_m"])
        return f"UAV {collision['uav']} hit {struck} at {when:.2f} s, at {where}"

    more = f", and there were {result.collisions - 3:,} more collisions" if result.collisions > 3 else ""
    return f"{'; '.join(map(one, result.first_collisions[:3]))}{more}."


def run_findings(result: Result) -> list[str]:
    sentences = [] if result.complete else [f"This run is incomplete: it stopped after {result.duration_s:g} s."]
    sentences += incidents(result)
    if result.success is None:
        return [*sentences, "No UAV was ever visible to another, so there is no success to measure."]
    sentences.append(
        f"Among {counted(result.uavs, 'UAV')} over {result.duration_s:g} s, a visible UAV was identified in "
        f"{percent(result.success)} of the frames, and {percent(result.wrong_id, 2)} of all IDs named the wrong UAV."
    )
    if cause := main_cause(result.causes):
        failures = sum(count for name, count in result.causes.items() if name not in _GEOMETRY)
        share = percent(result.causes[cause] / failures, 0)
        sentences.append(f"The costliest cause is {cause}, with {share} of the failures in sight: {MEANINGS[cause]}.")
    worst = [link for link in worst_links(result, 3) if main_cause(link.causes)]
    if worst:
        listed = (
            f"{link.observer} → {link.target} ({percent(link.success)}, mostly {main_cause(link.causes)})"
            for link in worst
        )
        sentences.append(f"The worst links, from observer to target, are {', '.join(listed)}.")
    if never := sum(1 for link in result.links if link.visible and not link.identified):
        sentences.append(f"On {counted(never, 'link')}, the target came into sight but was never identified.")
    return sentences


def chief_metrics(result: SweepResult) -> list[str]:
    """The few that a sweep of this kind is about, the most telling first."""
    if any(run.get("closed_loop") for run in result.runs):
        chief = ["formation_error_m", "collisions", "leader_error_m", "near_misses", "connected", "min_separation_m"]
        return [name for name in (*chief, "together") if name in measured(result.points)]
    if "located" in measured(result.points):
        return ["success", "located", "range_error", "coverage"]
    return ["success", "marker_success", "wrong_id", "identification_time_s", "connected"]


def rankings(result: SweepResult) -> list[str]:
    """Which point is best, where paired runs can tell."""
    sentences = []
    for metric in RANKED:
        if not (differences := [each for each in result.differences if each["metric"] == metric]):
            continue
        best, ties = result.points[differences[0]["best"]], [each for each in differences if each["tie"]]
        label, where = METRICS[metric].label, f"{describe(best['values'])} ({metric_text(best, metric)})"
        if len(ties) == len(differences):
            sentences.append(f"On {label}, all {len(ties) + 1} points tie: these seeds do not tell them apart.")
        elif ties:
            others = "; ".join(describe(result.points[each["point"]]["values"]) for each in ties[:3])
            more = f" and {len(ties) - 3} more" if len(ties) > 3 else ""
            sentences.append(f"The best {label} is a tie between {where} and {others}{more}.")
        else:
            nearest = min(differences, key=lambda each: abs(each["difference"]))
            sentences.append(f"The best {label} is at {where}. The next differs by {difference_text(nearest)}.")
    return sentences


def collision_findings(result: SweepResult) -> list[str]:
    """A mean over seeds can round a collision away, and a ranking does not count it."""
    crashed = Counter(run["point"] for run in result.runs if run.get("collisions"))
    listed = "; ".join(
        f"{describe(result.points[point]['values'])} ({runs} of {result.points[point]['runs']})"
        for point, runs in crashed.most_common(3)
    )
    more = f", and at {counted(len(crashed) - 3, 'more point')}" if len(crashed) > 3 else ""
    return [f"{counted(crashed.total(), 'run')} had collisions, at {listed}{more}."] if crashed else []


def sweep_findings(result: SweepResult) -> list[str]:
    fewest, most = min(point["seeds"] for point in result.points), counted(len(result.seeds), "seed")
    seeds = most if fewest == len(result.seeds) else f"{fewest} to {most}"
    sentences = [f"The sweep has {counted(len(result.points), 'point')} with {seeds} each.", *result.warnings]
    if not result.complete:
        sentences.append(f"It is incomplete, with {counted(len(result.runs), 'run')} done; run it again to resume.")
    if result.failures:
        sentences.append(
            f"{counted(len(result.failures), 'run')} failed. The first said: {result.failures[0]['error']}"
        )
    sentences += collision_findings(result) + rankings(result)
    if cause := main_cause(sum((Counter(point["causes"]) for point in result.points), Counter())):
        sentences.append(f"Over all points, the costliest cause is {cause}: {MEANINGS[cause]}.")
    return sentences
