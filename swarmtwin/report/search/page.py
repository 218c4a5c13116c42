"""The page of a search or of a sensitivity study."""

from swarmtwin.report.page import Page
from swarmtwin.report.search import figures, sentences
from swarmtwin.report.search.good_region import good_trials, margin_of, region_table
from swarmtwin.search.results import SearchResult, SensitivityResult

_OWN_SEEDS = "These are the search's own seeds, which flatter the best designs."


def search_page(result: SearchResult | SensitivityResult) -> Page:
    if isinstance(result, SearchResult):
        page = Page(f"{result.name}: search")
        _fill_search(page, result)
    else:
        page = Page(f"{result.name}: sensitivity")
        _fill_sensitivity(page, result)
    return page


def _fill_search(page: Page, result: SearchResult) -> None:
    page.paragraph([*sentences.search_findings(result), *result.warnings])
    if result.best:
        page.table("The winner beside the start, on fresh seeds", *sentences.comparison_table(result))
    if result.leader is None:
        return
    if len(result.goals) > 1:
        caption = (
            "The winner is the design nearest to the best of both goals. The squares are those in the table below."
        )
        page.figure("trade_off", "The trade-off", caption, figures.trade_off_figure(result))
    if result.front:
        page.table("Along the trade-off, on fresh seeds", *sentences.front_table(result))
    page.figure("progress", "Progress", f"Each design in turn. {_OWN_SEEDS}", figures.progress_figure(result))
    for name in sentences.aimed_metrics(result):
        if len({trial["means"][name] for trial in result.trials if trial["means"]}) > 1:
            caption = f"Each mark is a design, so the other keys differ too. {_OWN_SEEDS}"
            heading = f"Each key's effect on {sentences.label_of(name)}"
            page.figure(f"effects_{name}", heading, caption, figures.effects_figure(result, name))
    if good := good_trials(result):
        page.table("How wide the good region is", *region_table(result))
        margins = " and ".join(
            f"{sentences.spread(name, margin_of(result, name))} of the winner's {sentences.label_of(name)}"
            for name in (goal["name"] for goal in result.goals)
        )
        page.paragraph(
            [
                f"A design counts as good if it met the requirements and came within {margins}.",
                f"With the winner, {len(good)} of the {len(result.trials)} did.",
                "The region may be wider than what was tried, and not every mix of these values is good.",
            ]
        )


def _fill_sensitivity(page: Page, result: SensitivityResult) -> None:
    page.paragraph([*sentences.sensitivity_findings(result), *result.warnings])
    if result.keys:
        caption = "Each key is changed alone, on the same seeds. The lines are intervals that hold together at 95%."
        page.figure("sensitivity", "What moves it", caption, figures.sensitivity_figure(result))
        page.table("Each change; a star marks those beyond doubt", *sentences.sensitivity_table(result))
