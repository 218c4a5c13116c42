"""A sweep's figures. Frames are not independent, so each run counts once and intervals are taken over seeds."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.notebooks import html_table
from swarmtwin.preparation.provenance import Provenance
from swarmtwin.study.code import provenance_of_runs
from swarmtwin.study.differences import differences_by_key, differences_from_best
from swarmtwin.study.labels import Labels
from swarmtwin.study.laws import compare_laws, unequal_priors
from swarmtwin.study.metrics import METRICS, mean_and_interval
from swarmtwin.study.precision import SeedBudget, seeds_for_precision, seeds_to_trust, seeds_wanted, tried_at_each_point
from swarmtwin.study.tables import point_columns, run_columns


@dataclass(frozen=True, repr=False)
class SweepResult:
    name: str
    folder: str
    complete: bool  # every run has been tried
    seeds: list[int]  # of the point that has most
    points: list[dict[str, Any]]  # values, seeds, seeds_needed, runs, failed, causes, each metric with its `_interval`
    runs: list[dict[str, Any]]  # point, seed and each metric
    failures: list[dict[str, Any]]  # point, seed and error
    differences: list[dict[str, Any]] = field(default_factory=list)  # metric, point, best, interval, verdict…
    warnings: list[str] = field(default_factory=list)  # about intervals that cannot be trusted, or are too wide
    differences_by_key: list[dict[str, Any]] = field(default_factory=list)  # among points that differ in one `key`
    # Where behaviours or estimators are compared: metric, points, seeds, means, difference, interval, wins and better.
    laws: list[dict[str, Any]] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)  # the `versions` and `plugins` that made the runs
    run_command: list[str] = field(default_factory=list)  # the words that run its scenario once, if it came from any

    @cached_property
    def labels(self) -> Labels:
        return Labels(point["values"] for point in self.points)

    def __repr__(self) -> str:
        return f"<SweepResult {self.name}: {len(self.points)} points, {len(self.runs)} runs>"

    def _repr_html_(self) -> str:
        shown = {name: values for name, values in self.columns().items() if not name.endswith("_frames") or "." in name}
        return html_table(" ".join([self.name, *self.warnings]), shown)

    def columns(self, name: str = "points") -> dict[str, list[Any]]:
        """A row for each of the `points` or the `runs`, as `pandas.DataFrame` takes it."""
        if name not in ("points", "runs"):
            raise InputError(f"A sweep has no table {name}. Choose from: points, runs.")
        return point_columns(self) if name == "points" else run_columns(self)

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return asdict(self)


def summarise(
    name: str,
    folder: str,
    points: list[dict[str, Any]],
    first_seed: int,
    budget: SeedBudget,
    outcomes: list[dict[str, Any]],
) -> SweepResult:
    by_point = tried_at_each_point(outcomes, len(points), first_seed)
    counts = [seeds_wanted(tried, budget) for tried in by_point]
    kept = [[tried[at] for at in range(count) if at in tried] for tried, count in zip(by_point, counts, strict=True)]
    runs = [outcome for tried in kept for outcome in tried if "error" not in outcome]
    failures = [outcome for tried in kept for outcome in tried if "error" in outcome]
    summaries = [_point(*each, budget) for each in zip(points, kept, counts, strict=True)]
    provenance = provenance_of_runs(runs)
    return SweepResult(
        name=name,
        folder=folder,
        complete=sum(map(len, kept)) == sum(counts),
        seeds=list(range(first_seed, first_seed + max(counts))),
        points=summaries,
        runs=runs,
        failures=failures,
        differences=differences_from_best(runs),
        warnings=[*_warnings(summaries, budget), *_unequal_footing(runs, points, provenance)],
        differences_by_key=differences_by_key(runs, points),
        laws=compare_laws(runs, failures, points),
        provenance=provenance,
    )


def _point(values: dict[str, Any], tried: list[dict[str, Any]], seeds: int, budget: SeedBudget) -> dict[str, Any]:
    runs = [outcome for outcome in tried if "error" not in outcome]
    point: dict[str, Any] = {"values": values, "runs": len(runs), "failed": len(tried) - len(runs), "seeds": seeds}
    point["trusted"] = len(runs) >= seeds_to_trust(runs)
    point["seeds_needed"] = max(seeds_to_trust(runs), seeds_for_precision(runs, budget.precision))
    point["sequence_length"] = runs[0]["sequence_length"] if runs else None
    for metric in METRICS:
        point[metric], point[f"{metric}_interval"] = mean_and_interval(runs, metric)
    point["causes"] = dict(sum((Counter(run["causes"]) for run in runs), Counter()))
    return point


def _unequal_footing(runs: list[dict[str, Any]], points: list[dict[str, Any]], provenance: Provenance) -> Iterator[str]:
    for pair in islice(unequal_priors(runs, points), 1):
        helped, unhelped = (Labels(points).point(points[point]) for point in pair)
        yield (
            f"The laws had different priors: the estimator expected the shape at {helped}, and not at {unhelped}. "
            "Set estimation.expect_shape to true or false, or state keeps_shape = True in a law that keeps the shape."
        )
    if mixed := [f"{name} {each}" for name, each in provenance["versions"].items() if " and " in each]:
        yield f"The runs were not all flown with the same software: {', '.join(mixed)}. Sweep again with --force."


def _warnings(points: list[dict[str, Any]], budget: SeedBudget) -> Iterator[str]:
    cure = "Raise sweep.max_seeds." if budget.precision else "Raise --seeds, or add --precision 0.01."
    for trusted, trouble in ((False, "too few seeds to trust the intervals"), (True, "not reached the precision")):
        short = [each for each in points if 0 < each["runs"] < each["seeds_needed"] and each["trusted"] == trusted]
        if short:
            worst = max(short, key=lambda each: each["seeds_needed"])
            where = Labels(point["values"] for point in points).point(worst["values"])
            yield (
                f"{len(short)} of {len(points)} points {'has' if len(short) == 1 else 'have'} {trouble}: "
                f"{where} has {worst['runs']} and needs {worst['seeds_needed']}. {cure}"
            )
