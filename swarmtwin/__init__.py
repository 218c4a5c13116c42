"""A digital twin of drone swarms that identify each other by blinking UV LEDs.

The names in `__all__`, here and in the modules `behaviours`, `estimators`, `figures` and `theory`, are the public API.
Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from swarmtwin.foundations.former_paths import keep_former_paths
from swarmtwin.version import __version__

if TYPE_CHECKING:
    from swarmtwin.engine.camera_feed import Frame
    from swarmtwin.foundations.errors import InputError, InputWarning
    from swarmtwin.learning import parallel_env
    from swarmtwin.log.reader import Log, open_log
    from swarmtwin.onboard.behaviour.protocols import Behaviour, BehaviourSetup
    from swarmtwin.onboard.estimation.protocols import Estimator, EstimatorSetup
    from swarmtwin.onboard.receiver.protocols import Classifier, Detector, Setup, Tracker, Tracks
    from swarmtwin.recordings.reception import Reception, receive
    from swarmtwin.running import Interrupted, check, frames, run
    from swarmtwin.scenario.loading import Scenario, build_scenario, load_scenario
    from swarmtwin.scoring.results import Link, Result
    from swarmtwin.search.optimising import optimise
    from swarmtwin.search.results import SearchResult, SensitivityResult, open_search
    from swarmtwin.search.sensitivities import sensitivity
    from swarmtwin.signals.dictionary import Dictionary
    from swarmtwin.signals.dictionary_file import load_dictionary
    from swarmtwin.stepping import SteppedRun
    from swarmtwin.study.folder import open_sweep
    from swarmtwin.study.statistics import SweepResult
    from swarmtwin.study.sweeping import sweep

__all__ = [
    "Behaviour",
    "BehaviourSetup",
    "Classifier",
    "Detector",
    "Dictionary",
    "Estimator",
    "EstimatorSetup",
    "Frame",
    "InputError",
    "InputWarning",
    "Interrupted",
    "Link",
    "Log",
    "Reception",
    "Result",
    "Scenario",
    "SearchResult",
    "SensitivityResult",
    "Setup",
    "SteppedRun",
    "SweepResult",
    "Tracker",
    "Tracks",
    "__version__",
    "build_scenario",
    "check",
    "frames",
    "load_dictionary",
    "load_scenario",
    "open_log",
    "open_search",
    "open_sweep",
    "optimise",
    "parallel_env",
    "receive",
    "run",
    "sensitivity",
    "sweep",
]

# Names are imported on first use, since numba and PyBullet would add a second to `swarmtwin --help`.
_HOMES = {
    "engine.camera_feed": "Frame",
    "foundations.errors": "InputError InputWarning",
    "onboard.estimation.protocols": "Estimator EstimatorSetup",
    "onboard.behaviour.protocols": "Behaviour BehaviourSetup",
    "learning": "parallel_env",
    "stepping": "SteppedRun",
    "log.reader": "Log open_log",
    "onboard.receiver.protocols": "Classifier Detector Setup Tracker Tracks",
    "recordings.reception": "Reception receive",
    "running": "Interrupted check frames run",
    "scenario.loading": "Scenario build_scenario load_scenario",
    "scoring.results": "Link Result",
    "search.optimising": "optimise",
    "search.results": "SearchResult SensitivityResult open_search",
    "search.sensitivities": "sensitivity",
    "signals.dictionary": "Dictionary",
    "signals.dictionary_file": "load_dictionary",
    "study.folder": "open_sweep",
    "study.statistics": "SweepResult",
    "study.sweeping": "sweep",
}


keep_former_paths()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"swarmtwin.{module}"), name)
    if name in ("behaviours", "estimators", "figures", "theory"):
        return importlib.import_module(f"swarmtwin.{name}")
    raise AttributeError(f"module 'swarmtwin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
