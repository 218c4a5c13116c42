"""What a sweep found."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarmtwin.report.prose.quantities import counted, difference_text, metric_text, quantity
from swarmtwin.report.prose.run import MEANINGS, main_cause
from swarmtwin.study.differences import RANKED
from swarmtwin.study.metrics import METRICS, measured
from swarmtwin.study.statistics import SweepResult

Differences = Sequence[Mapping[str, Any]]

_LISTED = 3
_LEAST_SPREAD = {"%": 0.005, "s": 0.005, "m": 0.02, "°": 0.05, "": 0.0}  # of the points' means, for a metric to vary


def chief_metrics(result: SweepResult) -> list[str]:
    """The few that a sweep of this kind is about, the most telling first."""
    if "mission_success" in (known := measured(result.points)):
        chief = ["mission_success", "collided", "mission_time_s", "mission_arrived", "split", "min_separation_m"]
        return [name for name in chief if name in known]
    if any(run.get("closed_loop") for run in result.runs):
        chief = ["formation_error_m", "collided", "split", "leader_error_m", "near_misses", "connected"]
        return [name for name in (*chief, "min_separation_m", "together") if name in measured(result.points)]
    if "located" in measured(result.points):
        return ["success", "located", "range_error", "coverage"]
    return ["success", "marker_success", "wrong_id", "identification_time_s", "connected"]


def telling_metrics(result: SweepResult) -> list[str]:
    """The chief one, and then those that differ between the points, the most telling first."""

    def varies(metric: str) -> bool:
        means = [point[metric] for point in result.points if point[metric] is not None]
        return bool(means) and np.ptp(means) > _LEAST_SPREAD[METRICS[metric].unit]

    chief = chief_metrics(result)
    first, *others = dict.fromkeys([*chief[:2], "success", *chief, *measured(result.points)])
    return [first, *filter(varies, others)]


def ranked_metrics(result: SweepResult) -> list[str]:
    """Those that the points were ranked by, the chief one first."""
    ranked = [metric for metric in RANKED if any(each["metric"] == metric for each in result.differences)]
    return sorted(ranked, key=lambda metric: metric not in chief_metrics(result)[:1])


def rankings(result: SweepResult) -> list[str]:
    """Which point is best, where paired runs can tell."""
    return [
        _ranking(result, metric, [each for each in result.differences if each["metric"] == metric])
        for metric in ranked_metrics(result)
    ]


def _ranking(result: SweepResult, metric: str, differences: Differences) -> str:
    def named(index: int) -> str:
        point = result.points[index]
        return f"{result.labels.point(point['values'])} ({quantity(point[metric], METRICS[metric].unit)})"

    def listed(some: Differences) -> str:
        some = sorted(some, key=lambda each: abs(each["difference"] or 0))
        return named(some[0]["point"]) + (f" and {counted(len(some) - 1, 'more point')}" if len(some) > 1 else "")

    ties, unsure = ([each for each in differences if each["verdict"] == word] for word in ("tie", "too few seeds"))
    label, best = METRICS[metric].label, result.points[differences[0]["best"]]
    if len(ties) == len(differences):
        reach = max(abs(end) for each in ties for end in each["interval"])
        within = quantity(reach, METRICS[metric].unit, 0).partition("±")[0]
        unit = METRICS[metric].unit.replace("%", "points")
        return f"On {label}, all {len(ties) + 1} points tie, to within {within} {unit}."
    where = f"{result.labels.point(best['values'])} ({metric_text(best, metric)})"
    sentence = f"The best {label} {'so far ' * bool(unsure)}is at {where}."
    if not ties and not unsure:
        nearest = min(differences, key=lambda each: abs(each["difference"]))
        return f"{sentence} The next differs by {difference_text(nearest)}."
    sentence += f" It ties with {listed(ties)}." if ties else ""
    return sentence + (f" There are too few seeds to tell it from {listed(unsure)}." if unsure else "")


def key_findings(result: SweepResult) -> list[str]:
    """For each key, its best value on the chief metric at each value of the other keys."""
    groups: dict[tuple[str, int], list[Mapping[str, Any]]] = defaultdict(list)
    metric = next(iter(ranked_metrics(result)), "success")
    for each in result.differences_by_key:
        if each["metric"] == metric:
            groups[each["key"], each["best"]].append(each)
    places: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for (key, best), differences in groups.items():
        where = result.labels.point(result.points[best]["values"], without=key)
        places[key][_outcome(result, key, differences)].append(where)
    return [
        f"{result.labels.keys[key]}, on {METRICS[metric].label}: {_outcomes_text(outcomes, len(result.labels.keys))}."
        for key, outcomes in places.items()
    ]


def _outcome(result: SweepResult, key: str, differences: Differences) -> str:
    def values(points: Sequence[int]) -> str:
        names = [result.labels.value(key, result.points[point]["values"][key]) for point in sorted(points)]
        return " or ".join(names) if len(names) <= _LISTED else f"one of {len(names)} values"

    rivals = [each for each in differences if each["verdict"] != "worse"]
    unsure = any(each["verdict"] != "tie" for each in rivals)
    if len(rivals) == len(differences):
        return "too few seeds" if unsure else "a tie"
    doubt = " (too few seeds to say which)" if unsure else " (a tie)" if rivals else ""
    return f"{values([differences[0]['best'], *(each['point'] for each in rivals)])} is best{doubt}"


def _outcomes_text(outcomes: Mapping[str, list[str]], keys: int) -> str:
    total = sum(map(len, outcomes.values()))
    if len(outcomes) == 1:
        return f"{next(iter(outcomes))}, at {'each' if total > 1 else 'the one'} setting of the rest"
    commonest = sorted(outcomes.items(), key=lambda item: -len(item[1]))
    parts = [
        f"{outcome} at {' and '.join(places)}"
        if keys == 2 and len(places) <= _LISTED
        else f"{outcome} at {len(places)} of {total} settings of the rest"
        for outcome, places in commonest[: _LISTED + 1]
    ]
    return "; ".join(parts + ["otherwise at the others"] * (len(commonest) > len(parts)))


def collision_findings(result: SweepResult) -> list[str]:
    """A mean over seeds can round a collision away, and a ranking does not count it."""
    crashed = Counter(run["point"] for run in result.runs if run.get("collisions"))
    listed = "; ".join(
        f"{result.labels.point(result.points[point]['values'])} ({runs} of {result.points[point]['runs']})"
        for point, runs in crashed.most_common(_LISTED)
    )
    more = f", and at {counted(len(crashed) - _LISTED, 'more point')}" if len(crashed) > _LISTED else ""
    return [f"{counted(crashed.total(), 'run')} had collisions, at {listed}{more}."] if crashed else []


def sweep_answer(result: SweepResult) -> list[str]:
    """The best point on the chief metric, what each key does to that, and any collisions."""
    if not result.differences:
        point, metrics = result.points[0], chief_metrics(result)[:_LISTED]
        figures = "; ".join(f"{METRICS[metric].label} {metric_text(point, metric)}" for metric in metrics)
        return [f"At {result.labels.point(point['values'])}: {figures}.", *collision_findings(result)]
    return rankings(result)[:1] + key_findings(result) + collision_findings(result)


def sweep_caveats(result: SweepResult) -> list[str]:
    """What the answer rests on, and the costliest cause."""
    fewest, most = min(point["seeds"] for point in result.points), counted(len(result.seeds), "seed")
    seeds = most if fewest == len(result.seeds) else f"{fewest} to {most}"
    sentences = [f"The sweep has {counted(len(result.points), 'point')} with {seeds} each.", *result.warnings]
    if not result.complete:
        sentences.append(f"It is incomplete, with {counted(len(result.runs), 'run')} done; run it again to resume.")
    if result.failures:
        sentences.append(
            f"{counted(len(result.failures), 'run')} failed. The first said: {result.failures[0]['error']}"
        )
    if cause := main_cause(sum((Counter(point["causes"]) for point in result.points), Counter())):
        sentences.append(f"Over all points, the costliest cause is {cause}: {MEANINGS[cause]}.")
    return sentences


def sweep_findings(result: SweepResult) -> list[str]:
    return sweep_answer(result) + rankings(result)[1:] + sweep_caveats(result)
