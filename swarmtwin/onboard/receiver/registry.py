"""The receiver's stages by name."""

from typing import Any

from swarmtwin.onboard.plugins import Plugins, find
from swarmtwin.onboard.receiver.ami import AmiTracker, RoundingAmiTracker
from swarmtwin.onboard.receiver.circle_detector import CircleDetector
from swarmtwin.onboard.receiver.detector import ContrastDetector
from swarmtwin.onboard.receiver.guards import GuardedClassifier, GuardedDetector, GuardedTracker
from swarmtwin.onboard.receiver.hough import HoughTracker
from swarmtwin.onboard.receiver.ht4d import Ht4dTracker
from swarmtwin.onboard.receiver.matching import CorrelationClassifier, ExactClassifier, NearestClassifier
from swarmtwin.onboard.receiver.polynomial import PolynomialTracker
from swarmtwin.onboard.receiver.ros2_detector import Ros2Detector
from swarmtwin.onboard.receiver.sequential import SequentialClassifier

BUILT_IN: dict[str, dict[str, type]] = {
    "detector": {"contrast": ContrastDetector, "uvdar": CircleDetector, "uvdar_ros2": Ros2Detector},
    "tracker": {
        "polynomial": PolynomialTracker,
        "hough": HoughTracker,
        "ami": AmiTracker,
        "ami_ros2": RoundingAmiTracker,
        "ht4d": Ht4dTracker,
    },
    "classifier": {
        "correlation": CorrelationClassifier,
        "nearest": NearestClassifier,
        "sequential": SequentialClassifier,
        "exact": ExactClassifier,
    },
}
_GUARDS = {"detector": GuardedDetector, "tracker": GuardedTracker, "classifier": GuardedClassifier}


def find_stage(kind: str, name: str, plugins: Plugins) -> Any:
    """What builds the `kind` of stage called `name` from a `Setup`."""
    return find(kind, name, plugins, BUILT_IN[kind], _GUARDS[kind])
