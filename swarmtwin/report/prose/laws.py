"""The verdict of a sweep that compares laws."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from swarmtwin.report.prose.quantities import counted, interval_text, listed, metric_text, quantity
from swarmtwin.scenario.changes import typed
from swarmtwin.study.laws import chief_error, law_keys, worst_runs
from swarmtwin.study.metrics import METRICS, SHARES_OF_RUNS
from swarmtwin.study.statistics import SweepResult

Comparison = Mapping[str, Any]

_MOST_PAIRS = 6
_MOST_POINTS = 6
_SUBJECTS = {"collided": "collisions", "split": "splits"}


class Verdict(NamedTuple):
    """On one pair of laws."""

    headline: str
    details: list[str]


def law_name(result: SweepResult, point: int) -> str:
    keys, values = law_keys([each["values"] for each in result.points]), result.points[point]["values"]
    return " with ".join(result.labels.value(key, values[key]) for key in keys)


def _setting(result: SweepResult, point: int) -> str:
    """Return the point's other keys as " at size=5", or "" if only the law varies."""
    keys = law_keys([each["values"] for each in result.points])
    rest = {key: value for key, value in result.points[point]["values"].items() if key not in keys}
    return f" at {result.labels.point(rest)}" if rest else ""


def verdicts(result: SweepResult) -> list[Verdict]:
    """Return one for each pair of laws, up to as many as a person would read."""
    pairs = [list(group) for _, group in groupby(result.laws, key=lambda each: each["points"])]
    shown = [Verdict(_headline(result, pair), [_detail(result, each) for each in pair]) for pair in pairs[:_MOST_PAIRS]]
    if len(pairs) > _MOST_PAIRS:
        shown.append(Verdict(f"The JSON's `laws` compares {counted(len(pairs) - _MOST_PAIRS, 'more pair')}.", []))
    return shown


def _headline(result: SweepResult, comparisons: Sequence[Comparison]) -> str:
    first, second = comparisons[0]["points"]
    names = {point: law_name(result, point) for point in (first, second)}
    start = f"On {counted(max(each['seeds'] for each in comparisons), 'paired flight')}{_setting(result, first)}"
    won = {point: [_subject(each) for each in comparisons if each["better"] == point] for point in names}
    for point, rival in ((first, second), (second, first)):
        flown = {run["seed"] for run in result.runs if run["point"] == rival}
        if lost := [seed for seed in _failed_seeds(result, point) if seed in flown]:
            return (
                f"There is no verdict{_setting(result, first)}, because {names[point]} stopped with an error on "
                f"{counted(len(lost), 'flight')} that {names[rival]} flew. The figures leave those out. "
                "Correct it, and sweep again."
            )
    if not any(sum(each["wins"]) for each in comparisons):
        return f"{start}, {names[first]} and {names[second]} gave the same figures."
    if won[first] and won[second]:
        other = f"{names[second]} in {listed(won[second])}"
        return f"{start}, {names[first]} is better in {listed(won[first])}, and {other}."
    for winner, loser in ((first, second), (second, first)):
        if won[winner]:
            return f"{start}, {names[winner]} is better than {names[loser]} in {listed(won[winner])}."
    return f"{start}, neither {names[first]} nor {names[second]} is clearly better. More seeds may tell."


def _failed_seeds(result: SweepResult, point: int) -> list[int]:
    return [failure["seed"] for failure in result.failures if failure["point"] == point]


def _subject(comparison: Comparison) -> str:
    return _SUBJECTS.get(comparison["metric"]) or METRICS[comparison["metric"]].label


def _detail(result: SweepResult, comparison: Comparison) -> str:
    metric, points, better = comparison["metric"], comparison["points"], comparison["better"]
    label, unit, _ = METRICS[metric]
    if metric in SHARES_OF_RUNS:
        figures = [metric_text(result.points[point], metric) for point in points]
    else:
        figures = [quantity(mean, unit) for mean in comparison["means"]]
    both = ", ".join(f"{law_name(result, point)} {figure}" for point, figure in zip(points, figures, strict=True))
    if better is None:
        unclear = comparison["interval"] and interval_text(comparison["difference"], comparison["interval"], unit)
        return f"{label.capitalize()}: {both}. " + (f"The difference of {unclear} is not clear." if unclear else "")
    sign = 1 if comparison["difference"] > 0 else -1
    margin = interval_text(sign * comparison["difference"], sorted(sign * end for end in comparison["interval"]), unit)
    wins = f"{comparison['wins'][points.index(better)]} of {comparison['seeds']} flights"
    return f"{label.capitalize()}: {both}. {law_name(result, better)} is better by {margin}, and in {wins}."


def worst_flights(result: SweepResult) -> Iterator[str]:
    """Yield lines that name each law's worst seeds, each law's followed by the command that flies its worst again."""
    rivals = sorted({point for each in result.laws for point in each["points"]})
    for point in rivals[:_MOST_POINTS]:
        runs = worst_runs([*result.failures, *result.runs], point)
        seeds = ", ".join(f"{run['seed']} ({_trouble(run)})" for run in runs)
        yield f"The worst seeds of {law_name(result, point)}{_setting(result, point)}: {seeds}."
        yield f"  {_flying_again(result, result.points[point]['values'], runs[0]['seed'])}"


def _trouble(run: Mapping[str, Any]) -> str:
    if "error" in run:
        return "failed"
    events = [event for event in ("collided", "split") if run.get(event)]
    events += ["failed its mission"] if run.get("mission_success") is False else []
    label, unit, _ = METRICS[error := chief_error(run)]
    return " and ".join(events) or f"{label} {quantity(run.get(error), unit)}"


def _flying_again(result: SweepResult, values: Mapping[str, Any], seed: int) -> str:
    if not result.run_command:
        return f"swarmtwin.run(scenario.changed({dict(values) | {'seed': seed}!r}), plugins=plugins)"
    changes = [word for key, value in values.items() for word in ("--set", f"{key}={typed(value)}")]
    return shlex.join([*result.run_command, *changes, "--seed", str(seed)])
