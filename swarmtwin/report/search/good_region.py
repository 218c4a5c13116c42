"""How far each key can stray from the winner's value, going by the designs that did about as well."""

import math
from typing import Any

from swarmtwin.report.search.sentences import Table
from swarmtwin.search.results import SearchResult
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.plan import value_text

_NEAR_AN_END = 0.02  # of a range
_LEAST_MARGIN = 0.05  # of the way from the winner to the median design


def good_trials(result: SearchResult) -> list[dict[str, Any]]:
    """Those that met the requirements and came within `margin_of` the winner in each goal, on the search's seeds."""
    if result.leader is None:
        return []
    leader = result.trials[result.leader]
    margins = {goal["name"]: (-1 if goal["maximise"] else 1, margin_of(result, goal["name"])) for goal in result.goals}
    return [
        trial
        for trial in result.trials
        if trial["meets"]
        and all(sign * (trial["means"][name] - leader["means"][name]) <= most for name, (sign, most) in margins.items())
    ]


def margin_of(result: SearchResult, name: str) -> float:
    """The reach of the winner's interval, had it only the search's number of seeds, but at least a little."""
    values = sorted(trial["means"][name] for trial in result.trials if trial["means"])
    margin = _LEAST_MARGIN * abs(values[len(values) // 2] - result.trials[result.leader or 0]["means"][name])
    if result.best and name in METRICS and (interval := result.best[f"{name}_interval"]):
        return max(margin, (interval[1] - interval[0]) / 2 * (result.best["runs"] / len(result.seeds)) ** 0.5)
    return margin


def region_table(result: SearchResult) -> Table:
    good, rows = good_trials(result), []
    for key, axis in result.vary.items():
        values = [trial["values"][key] for trial in good]
        best = result.trials[result.leader or 0]["values"][key]
        if "choices" in axis:
            searched = ", ".join(map(value_text, axis["choices"]))
            found = ", ".join(value_text(choice) for choice in axis["choices"] if choice in values)
        else:
            searched, found = f"{axis['low']:g} to {axis['high']:g}", f"{min(values):g} to {max(values):g}"
            found = f"only {best:g}" if min(values) == max(values) else found
            found += "; the winner is at an end of the range" if _at_an_end(axis, best) else ""
        rows.append([key, searched, value_text(best), found])
    return ["key", "searched", "winner", "good designs"], rows


def _at_an_end(axis: dict[str, Any], value: float) -> bool:
    low, at, high = (math.log(each) if axis["log"] else each for each in (axis["low"], value, axis["high"]))
    return min(at - low, high - at) <= _NEAR_AN_END * (high - low)
