import importlib

import pytest

RELEASED = (
    "animation.write_animation coverage_figure.coverage_figure culprits.finding_of estimation_figures.honesty_figure "
    "explanation.explanation_of fit_views.fit_summary live.progress overlays.close_up page.Page pictures.write_frames "
    "player_data.player_data reach_views.reach_figure reports.run_page reports.sweep_page run_figures.histogram "
    "solid_faces.faces_of sweep_figures.metrics_figure terminal.table theory_views.link_summary words.rankings"
)


@pytest.mark.parametrize("name", RELEASED.split())
def test_what_a_release_had_in_report_still_imports_from_there(name):
    module, function = name.split(".")
    assert callable(getattr(importlib.import_module(f"swarmtwin.report.{module}"), function))
