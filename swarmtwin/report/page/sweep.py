"""What the page of a sweep says and shows."""

from swarmtwin.report.figures.sweep import causes_figure, heat_map_figure, metrics_figure
from swarmtwin.report.page.document import Page
from swarmtwin.report.words import difference_text, main_cause, metric_text, short_keys, sweep_findings
from swarmtwin.study.metrics import METRICS, measured
from swarmtwin.study.plan import value_text
from swarmtwin.study.statistics import SweepResult

_MAX_TABLE_ROWS = 500


def sweep_page(result: SweepResult) -> Page:
    page, keys = Page(result.name), list(result.points[0]["values"])
    metrics = measured(result.points)
    page.paragraph(sweep_findings(result))
    if len(keys) == 2:
        caption = "Means over seeds, with half the width of their 95% intervals. Brighter is higher."
        page.figure("heat-map", "Both keys together", caption, heat_map_figure(result))
    for index, key in enumerate(keys or [None]):
        heading = f"Against {key}" if key else "Metrics"
        page.figure(
            f"metrics-{index + 1}", heading, "Means over seeds, with 95% intervals.", metrics_figure(result, key)
        )
    page.figure("causes", "Causes", "Why targets in range were not identified, over all seeds.", causes_figure(result))
    rows = (
        (
            *map(value_text, point["values"].values()),
            point["runs"],
            *(metric_text(point, metric) for metric in metrics),
            main_cause(point["causes"]) or "",
        )
        for point in result.points[:_MAX_TABLE_ROWS]
    )
    headers = [
        *short_keys(keys).values(),
        "runs",
        *(METRICS[metric].label for metric in metrics),
        "main cause",
    ]
    page.table(
        "Points" if len(result.points) <= _MAX_TABLE_ROWS else f"The first {_MAX_TABLE_ROWS} points", headers, rows
    )
    if result.differences:
        compared = (
            (
                METRICS[each["metric"]].label,
                *map(value_text, result.points[each["point"]]["values"].values()),
                each["seeds"],
                difference_text(each),
                "tie" if each["tie"] else "worse",
            )
            for each in result.differences[:_MAX_TABLE_ROWS]
        )
        headers = ["metric", *short_keys(keys).values(), "shared seeds", "difference", "verdict"]
        page.table("Each point against the best, seed by seed", headers, compared)
        page.paragraph(["These intervals are widened so that all of them together hold with 95% confidence."])
    return page
