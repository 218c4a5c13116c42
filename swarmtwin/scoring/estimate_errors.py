"""How wrong logged estimates are, and the figures over a run's worth of them."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records, layout
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, cross, dot, into, inverse, norm, subtract, unit, wrapped
from swarmtwin.scoring.estimates import ESTIMATE, Estimates, is_ghost
from swarmtwin.scoring.results import EstimationResult, share_of

_CHI2_95 = 7.814728  # with three degrees of freedom

ESTIMATE_ERROR = layout(
    distance_m="f8",  # the true one
    range="f8",  # estimated over true distance, less 1
    stated_range="f8",  # the stated deviation of that
    bearing_deg="f8",
    heading_deg="f8",
    covered="?",
    ghost="?",
)


def errors_of_estimates(estimates: Estimates) -> Records:
    errors = np.zeros(len(estimates), ESTIMATE_ERROR)
    _fill(errors, estimates.astype(ESTIMATE, copy=False))
    return errors


@inlined
def _doubles(values: FloatArray) -> Vector:
    return np.float64(values[0]), np.float64(values[1]), np.float64(values[2])


@inlined
def _fill(errors: Records, estimates: Estimates) -> None:
    for index in range(len(estimates)):
        error, estimate, covariance = errors[index], estimates[index], estimates[index].covariance_m2
        position, truth = _doubles(estimate.position_m), _doubles(estimate.true_position_m)
        x, y, z = _doubles(covariance[0]), _doubles(covariance[1]), _doubles(covariance[2])
        error.distance_m, error.ghost = norm(truth), is_ghost(estimate)
        error.range = norm(position) / norm(truth) - 1
        error.stated_range = math.sqrt(dot(unit(position), into((x, y, z), unit(position)))) / norm(position)
        error.bearing_deg = math.degrees(math.atan2(norm(cross(position, truth)), dot(position, truth)))
        turn = wrapped(estimate.heading_rad - estimate.true_heading_rad, estimate.heading_ambiguity_rad)
        error.heading_deg = math.degrees(abs(turn))
        miss = subtract(position, truth)
        error.covered = dot(miss, into(inverse((x, y, z)), miss)) <= _CHI2_95


class _Histogram:
    """Quantiles to 0.2%, in memory that does not grow with the run."""

    _LEAST, _BINS_PER_E = 1e-6, 250

    def __init__(self) -> None:
        self._counts = np.zeros(25 * self._BINS_PER_E, np.int64)

    def add(self, values: FloatArray) -> None:
        bins = np.log(np.abs(values) / self._LEAST + 1) * self._BINS_PER_E
        self._counts += np.bincount(bins.clip(max=len(self._counts) - 1).astype(int), minlength=len(self._counts))

    def quantile(self, share: float) -> float | None:
        counts = self._counts.cumsum()
        middle = (np.searchsorted(counts, share * counts[-1]) + 0.5) / self._BINS_PER_E
        return float(f"{self._LEAST * math.expm1(middle):.4g}") if counts[-1] else None


class EstimateTally:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._errors = {name: _Histogram() for name in ("range", "bearing_deg", "heading_deg")}
        self._waits_s: list[float] = []

    def add(self, batch: Mapping[str, Records]) -> None:
        if (estimates := batch.get("estimates")) is not None:
            errors = errors_of_estimates(estimates)
            located = estimates["visible"] & ~errors["ghost"]
            self._counts.update(estimates=len(errors), located=int(located.sum()))
            self._counts["range_known"] += int(estimates["range_known"].sum())
            self._counts.update({name: int(errors[name].sum()) for name in ("ghost", "covered")})
            for name, histogram in self._errors.items():
                histogram.add(errors[name])
        if (frames := batch.get("estimate_frames")) is not None:
            self._counts["visible"] += int(frames["visible"].sum())
        if (firsts := batch.get("first_estimates")) is not None:
            self._waits_s += np.nan_to_num(firsts["estimated_s"] - firsts["visible_s"], nan=np.inf).tolist()

    def result(self) -> EstimationResult:
        counts, errors = self._counts, self._errors
        wait_s = float(np.median(self._waits_s)) if self._waits_s else math.inf
        return EstimationResult(
            estimates=counts["estimates"],
            located=share_of(counts["located"], counts["visible"]),
            ghosts=share_of(counts["ghost"], counts["estimates"]),
            range_error=errors["range"].quantile(0.5),
            range_error_p95=errors["range"].quantile(0.95),
            bearing_error_deg=errors["bearing_deg"].quantile(0.5),
            heading_error_deg=errors["heading_deg"].quantile(0.5),
            coverage=share_of(counts["covered"], counts["estimates"]),
            first_estimate_s=round(wait_s, 6) if math.isfinite(wait_s) else None,
            range_known=share_of(counts["range_known"], counts["estimates"]),
        )
