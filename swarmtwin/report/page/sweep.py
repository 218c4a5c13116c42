"""What the page of a sweep says and shows. It opens with the answer, and folds the detail away."""

from swarmtwin.files.yaml_text import write_yaml
from swarmtwin.report.figures.sweep import answer_figure, causes_figure, heat_map_figure, metrics_figure
from swarmtwin.report.page.document import Page
from swarmtwin.report.prose import (
    difference_text,
    main_cause,
    metric_text,
    rankings,
    sweep_answer,
    sweep_caveats,
    verdicts,
    worst_flights,
)
from swarmtwin.study.metrics import METRICS, measured
from swarmtwin.study.statistics import SweepResult

_MAX_TABLE_ROWS = 500
_MEANS = "Means over seeds, with 95% intervals."


def sweep_page(result: SweepResult) -> Page:
    page, keys = Page(result.name), result.labels.keys
    for verdict in verdicts(result):
        page.heading(verdict.headline)
        page.bullets(verdict.details)
    if result.laws:
        page.paragraph(sweep_caveats(result))
        page.command("\n".join(worst_flights(result)))
    if not (result.laws and len(keys) == 1):
        page.bullets(sweep_answer(result))
    page.figure("answer", "What varies", _MEANS, answer_figure(result), answer_figure(result, narrow=True))
    if not result.laws:
        page.paragraph(sweep_caveats(result))
    if len(keys) == 2:
        with page.folded():
            caption = "Means over seeds, with half the width of their 95% intervals. Brighter is higher."
            page.figure("heat-map", "Both keys together", caption, heat_map_figure(result))
    for index, key in enumerate(keys or [None]):
        with page.folded():
            heading = f"Every metric that varies, against {keys[key]}" if key else "Every metric"
            page.figure(f"metrics-{index + 1}", heading, _MEANS, metrics_figure(result, key))
    with page.folded():
        caption = "Why targets in range were not identified, over all seeds."
        page.figure("causes", "Causes", caption, causes_figure(result))
    if others := rankings(result)[1:]:
        with page.folded():
            page.heading("The best on other metrics")
            page.bullets(others)
    _add_points(page, result)
    _add_differences(page, result)
    page.listing("The code that flew these runs", write_yaml(result.provenance))
    return page


def _add_points(page: Page, result: SweepResult) -> None:
    metrics = measured(result.points)
    rows = (
        (
            *result.labels.cells(point["values"]),
            point["runs"],
            *(metric_text(point, metric) for metric in metrics),
            main_cause(point["causes"]) or "",
        )
        for point in result.points[:_MAX_TABLE_ROWS]
    )
    headers = [*result.labels.keys.values(), "runs", *(METRICS[metric].label for metric in metrics), "main cause"]
    with page.folded():
        whole = len(result.points) <= _MAX_TABLE_ROWS
        page.table("Points" if whole else f"The first {_MAX_TABLE_ROWS} points", headers, rows)
        page.paragraph(f"{short} is {key}." for key, short in result.labels.keys.items() if short != key)


def _add_differences(page: Page, result: SweepResult) -> None:
    labels = result.labels
    for key in [None, *labels.keys]:
        heading, differences = "Each point against the best, seed by seed", result.differences
        if key:
            heading = f"Each {labels.keys[key]} against the best, at each setting of the rest"
            differences = [each for each in result.differences_by_key if each["key"] == key]
        rows = [
            (
                METRICS[each["metric"]].label,
                *labels.cells(result.points[each["point"]]["values"]),
                *([labels.value(key, result.points[each["best"]]["values"][key])] if key else []),
                each["seeds"],
                difference_text(each),
                each["verdict"],
            )
            for each in differences[:_MAX_TABLE_ROWS]
        ]
        headers = ["metric", *labels.keys.values(), *["against"] * bool(key), "shared seeds", "difference", "verdict"]
        if rows:
            with page.folded():
                page.table(heading, headers, rows)
                page.paragraph(["A metric's intervals are widened so that together they hold with 95% confidence."])
