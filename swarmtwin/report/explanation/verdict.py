"""What a suspect is found to have done."""

from typing import NamedTuple

from swarmtwin.report.explanation.causes import Finding

MOSTLY = 0.5
ON_THE_TRUTH = "Run it with --set control.sensing=truth to see whether right estimates would hold it."


class Verdict(NamedTuple):
    cause: str
    observer: int  # the UAV that went wrong
    target: int | None  # and the one that it should have kept its distance from
    since_s: float
    what: str
    finding: Finding
