"""Whether what a study's folder holds could have been written by swarmtwin. Nothing is computed from it before that."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from swarmtwin.files.source import Source
from swarmtwin.preparation.provenance import is_provenance
from swarmtwin.scenario.schema import MAX_SWEEP_RUNS
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.study.metrics import BASIC_METRICS, METRICS, SHARES_OF_RUNS

LARGEST = 1e40  # above any figure of a run, whose rows are 32-bit floats, and small enough to be squared

Count = Annotated[int, Field(ge=0, lt=2**64)]
Figure = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]


def require(condition: object) -> None:
    """Raise a ValueError, as a validator must, unless `condition` holds."""
    if not condition:
        raise ValueError("The stored values do not fit together.")


def _known_metric(name: str) -> str:
    require(name in METRICS)
    return name


MetricName = Annotated[str, AfterValidator(_known_metric)]


def read_json(path: Path) -> Any:
    """Return a file's document. Raise a ValueError if it is no JSON, or holds a number that is not finite."""
    try:
        document = json.loads(Source.read(path).text("a study"))
        json.dumps(document, allow_nan=False)
    except RecursionError:
        raise ValueError("It is nested too deeply.") from None
    return document


def is_value_of(metric: str, value: Any) -> bool:
    """Return whether a metric, or its mean, can have this value. None stands for nothing to measure."""
    kinds = (int, float, bool) if metric in SHARES_OF_RUNS else (int, float)
    return value is None or (type(value) in kinds and 0 <= value <= min(METRICS[metric].most, LARGEST))


class Stored(BaseModel):
    """The form of a stored mapping. Fields that older releases did not write have defaults."""

    model_config = ConfigDict(strict=True, extra="allow", defer_build=True)

    @field_validator("provenance", check_fields=False)
    @classmethod
    def _names_the_code(cls, provenance: dict[str, Any]) -> dict[str, Any]:
        require(not provenance or is_provenance(provenance))
        return provenance


class _Failure(Stored):
    point: Count
    seed: Count
    error: str


class _Run(Stored):
    point: Count
    seed: Count
    causes: dict[str, Count]
    sequence_length: Count
    wrong_id: Figure
    collisions: Count = 0
    clock_pairs: Count | None = None
    wall_s: Figure = 0
    closed_loop: bool = False
    shape_prior: bool | None = None
    warnings: list[str] = []
    flight_warnings: list[str] = []
    drawn: dict[str, Any] = {}
    provenance: dict[str, Any] = {}

    @model_validator(mode="after")
    def _has_possible_figures(self) -> Self:
        figures = dict(self)
        require(figures.keys() >= BASIC_METRICS.keys())
        require(all(is_value_of(metric, figures.get(metric)) for metric in METRICS))
        require(self.causes.keys() <= set(CAUSES))
        return self


def read_outcome(path: Path) -> dict[str, Any]:
    """Return a saved run, or its failure. Raise a ValueError or an `InputError` if the file is damaged."""
    outcome = read_json(path)
    (_Failure if isinstance(outcome, Mapping) and "error" in outcome else _Run).model_validate(outcome)
    return outcome


class StoredSweep(Stored):
    """A sweep's `study.json`."""

    format_version: Annotated[int, Field(ge=1)]
    fingerprint: Annotated[str, Field(min_length=1)]
    name: str
    seeds: Annotated[list[Count], Field(min_length=1)]
    points: Annotated[list[dict[str, Any]], Field(min_length=1)]
    precision: dict[MetricName, Annotated[float, Field(gt=0, le=LARGEST)]] = {}
    max_seeds: Annotated[int, Field(ge=0, le=MAX_SWEEP_RUNS)] = 0
    run_command: list[str] = []
    scenario: dict[str, Any] = {}

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        require(self.seeds == list(range(self.seeds[0], self.seeds[0] + len(self.seeds))))
        require(all(list(point) == list(self.points[0]) for point in self.points))
        require(len(set(map(json.dumps, self.points))) == len(self.points))
        return self
