"""The reports' figures, for notebooks and papers. Each is a Matplotlib figure, to show, restyle or save."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.log.analysis import errors_of
from swarmtwin.log.reader import Log, require_link
from swarmtwin.report.figures import estimation as estimation_figures
from swarmtwin.report.figures import run as run_figures
from swarmtwin.report.figures import sweep as sweep_figures
from swarmtwin.report.figures.one_metric import metric_figure
from swarmtwin.report.figures.records import records_figure
from swarmtwin.study.statistics import SweepResult

__all__ = [
    "causes",
    "errors",
    "estimate",
    "estimation",
    "flight",
    "geometry",
    "heat_map",
    "honesty",
    "identification",
    "keeping",
    "links",
    "metric",
    "metrics",
    "records",
    "timelines",
]


def flight(log: Log) -> Figure:
    """The paths from above and from the south. A mission is drawn from above, one column of a paper wide."""
    return run_figures.flight_figure(log)


def keeping(log: Log) -> Figure:
    """The errors of path and shape, and the closest pair, over time."""
    return run_figures.keeping_figure(log)


def links(log: Log) -> Figure:
    """Each link's success, and the causes of failure."""
    return run_figures.links_figure(log.result)


def timelines(log: Log, pairs: Sequence[tuple[int, int]]) -> Figure:
    """Some links, each as observer and target, frame by frame."""
    for pair in pairs:
        require_link(log, *pair)
    return run_figures.timeline_figure(log, list(pairs))


def geometry(log: Log) -> Figure:
    """Success against distance and bearing."""
    return run_figures.geometry_figure(log)


def identification(log: Log) -> Figure:
    """How long tracks took to their first correct ID."""
    return run_figures.identification_figure(log)


def errors(log: Log) -> Figure:
    """How long errors last, and how far apart they begin."""
    return run_figures.errors_figure({"": errors_of(log)})


def estimation(log: Log) -> Figure:
    """The estimates' errors against distance and the number of markers."""
    return estimation_figures.estimation_figure(_with_estimates(log))


def honesty(log: Log) -> Figure:
    """The estimates' stated against their true errors."""
    return estimation_figures.honesty_figure(_with_estimates(log))


def estimate(log: Log, observer: int, target: int) -> Figure:
    """One link's estimate with its band, over the truth."""
    require_link(log, observer, target)
    return estimation_figures.link_estimate_figure(_with_estimates(log), (observer, target))


def records(log: Log, names: Sequence[str] = (), uavs: Sequence[int] = ()) -> Figure:
    """The values that on-board code recorded, over time. By default, the first eight names and twelve UAVs."""
    return records_figure(log, [names] if isinstance(names, str) else names, uavs)


def metric(
    sweep: SweepResult,
    name: str,
    key: str | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    labels: Sequence[str] = (),
) -> Figure:
    """One metric against a key, a paper's column wide. `where` fixes other keys, and `labels` name the series."""
    return metric_figure(sweep, name, key, where or {}, labels)


def metrics(sweep: SweepResult, key: str | None = None) -> Figure:
    """The metrics that vary, against a varied key, by default the first."""
    keys = list(sweep.points[0]["values"])
    if key is not None and key not in keys:
        raise InputError(f"{sweep.name} does not vary {key}. {suggest(key, keys)}")
    return sweep_figures.metrics_figure(sweep, key or next(iter(keys), None))


def heat_map(sweep: SweepResult) -> Figure:
    """The chief metrics over a sweep's two keys."""
    return sweep_figures.heat_map_figure(sweep)


def causes(sweep: SweepResult) -> Figure:
    """Why targets were not identified, at each point of a sweep."""
    return sweep_figures.causes_figure(sweep)


def _with_estimates(log: Log) -> Log:
    if not (log.result.estimation and log.result.estimation.estimates):
        raise InputError(f"{log.path} has no estimates. Run it with estimation.estimator: filter.")
    return log
