"""A sweep as tidy tables, for its CSV and HDF5 files."""

import json
from typing import Any, Protocol

from swarmtwin.scoring.results import cause_columns
from swarmtwin.study.metrics import measured

Columns = dict[str, list[Any]]


class Swept(Protocol):
    """What the tables need of a `SweepResult`."""

    @property
    def name(self) -> str: ...

    @property
    def points(self) -> list[dict[str, Any]]: ...

    @property
    def runs(self) -> list[dict[str, Any]]: ...


def point_columns(result: Swept) -> Columns:
    points = result.points
    columns = _leading_columns(result, list(range(len(points))))
    columns |= {name: [point[name] for point in points] for name in ("runs", "failed", "sequence_length")}
    for metric in measured(points):
        intervals = [point[f"{metric}_interval"] or (None, None) for point in points]
        columns[metric] = [point[metric] for point in points]
        columns[f"{metric}_low"], columns[f"{metric}_high"] = (
            [interval[end] for interval in intervals] for end in (0, 1)
        )
    columns |= cause_columns([point["causes"] for point in points])
    return columns | {"seeds_needed": [point["seeds_needed"] for point in points]}


def run_columns(result: Swept) -> Columns:
    columns = _leading_columns(result, [run["point"] for run in result.runs])
    columns |= {name: [run.get(name) for run in result.runs] for name in ("seed", *measured(result.points))}
    return columns | cause_columns([run["causes"] for run in result.runs])


def _leading_columns(result: Swept, points: list[int]) -> Columns:
    columns: Columns = {"scenario": [result.name] * len(points), "point": points}
    for name in result.points[0]["values"]:
        values = [result.points[point]["values"][name] for point in points]
        columns[name] = [json.dumps(value) if isinstance(value, dict | list) else value for value in values]
    return columns
