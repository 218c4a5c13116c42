"""The receiver's stages by name."""

from typing import Any

from swarmtwin.plugins import Plugins, find
from swarmtwin.receiver.detector import ContrastDetector
from swarmtwin.receiver.guards import GuardedClassifier, GuardedDetector, GuardedTracker
from swarmtwin.receiver.hough import HoughTracker
from swarmtwin.receiver.matching import CorrelationClassifier, NearestClassifier
from swarmtwin.receiver.polynomial import PolynomialTracker
from swarmtwin.receiver.sequential import SequentialClassifier

BUILT_IN: dict[str, dict[str, type]] = {
    "detector": {"contrast": ContrastDetector},
    "tracker": {"polynomial": PolynomialTracker, "hough": HoughTracker},
    "classifier": {
        "correlation": CorrelationClassifier,
        "nearest": NearestClassifier,
        "sequential": SequentialClassifier,
    },
}
_GUARDS = {"detector": GuardedDetector, "tracker": GuardedTracker, "classifier": GuardedClassifier}


def find_stage(kind: str, name: str, plugins: Plugins) -> Any:
    """What builds the `kind` of stage called `name` from a `Setup`."""
    return find(kind, name, plugins, BUILT_IN[kind], _GUARDS[kind])
