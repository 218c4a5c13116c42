"""A sweep's figures. Frames are not independent, so each run counts once and intervals are taken over seeds."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from swarmtwin.intervals import mean_interval, share_interval
from swarmtwin.study.metrics import METRICS


@dataclass(frozen=True)
class SweepResult:
    name: str
    folder: str
    complete: bool  # every run has been tried
    seeds: list[int]
    points: list[dict[str, Any]]  # values, runs, failed, causes, and each metric with its `_interval`
    runs: list[dict[str, Any]]  # point, seed and each metric
    failures: list[dict[str, Any]]  # point, seed and error

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return asdict(self)


def summarise(
    name: str, folder: str, points: list[dict[str, Any]], seeds: list[int], outcomes: list[dict[str, Any]]
) -> SweepResult:
    outcomes = sorted(outcomes, key=lambda outcome: (outcome["point"], outcome["seed"]))
    by_point: list[list[dict[str, Any]]] = [[] for _ in points]
    for outcome in outcomes:
        by_point[outcome["point"]].append(outcome)
    return SweepResult(
        name=name,
        folder=folder,
        complete=len(outcomes) == len(points) * len(seeds),
        seeds=seeds,
        points=[_point(values, tried) for values, tried in zip(points, by_point, strict=True)],
        runs=[outcome for outcome in outcomes if "error" not in outcome],
        failures=[outcome for outcome in outcomes if "error" in outcome],
    )


def _point(values: dict[str, Any], tried: list[dict[str, Any]]) -> dict[str, Any]:
    runs = [outcome for outcome in tried if "error" not in outcome]
    point: dict[str, Any] = {"values": values, "runs": len(runs), "failed": len(tried) - len(runs)}
    point["sequence_length"] = runs[0]["sequence_length"] if runs else None
    for metric, (_, _, most) in METRICS.items():
        samples = [run[metric] for run in runs if run.get(metric) is not None]
        is_share = metric == "all_identified" and samples
        point[metric] = float(np.mean(samples)) if samples else None
        point[f"{metric}_interval"] = (
            share_interval(sum(samples), len(samples)) if is_share else mean_interval(samples, most)
        )
    point["causes"] = dict(sum((Counter(run["causes"]) for run in runs), Counter()))
    return point
