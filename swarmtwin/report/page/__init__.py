"""The HTML pages, and the player in them."""

from swarmtwin.report.page.document import Page
from swarmtwin.report.page.run import run_page
from swarmtwin.report.page.sweep import sweep_page

__all__ = ["Page", "run_page", "sweep_page"]
