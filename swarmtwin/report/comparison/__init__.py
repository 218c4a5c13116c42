"""Runs side by side."""

from swarmtwin.report.comparison.runs import Comparison, comparison_of
from swarmtwin.report.comparison.views import comparison_page, comparison_summary

__all__ = ["Comparison", "comparison_of", "comparison_page", "comparison_summary"]
