"""One run of a sweep. It carries all that it needs, so it can go to a machine with no shared disk."""

import pickle
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmtwin.arrays import Records
from swarmtwin.engine.checks import prepare
from swarmtwin.errors import InputError
from swarmtwin.running import execute
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scoring.causes import IDENTIFIED
from swarmtwin.scoring.tally import Batch, Tally
from swarmtwin.study.metrics import metrics_of
from swarmtwin.version import __version__

Outcome = dict[str, Any]  # point and seed, with either the run's figures or an error


@dataclass(frozen=True, eq=False)
class Task:
    point: int
    seed: int
    scenario: Scenario
    plugins: bytes  # pickled by value
    version: str

    def failure(self, message: str) -> Outcome:
        return {"point": self.point, "seed": self.seed, "error": message}


def perform(task: Task) -> Outcome:
    if task.version != __version__:
        return task.failure(f"The worker has swarmtwin {__version__}, not {task.version}. Install the same on both.")
    connected: list[bool] = []
    warnings: list[str] = []

    def watch(_time_s: float, tally: Tally, batch: Batch) -> None:
        connected.append(is_connected(batch["links"], tally))

    try:
        blueprint = prepare(task.scenario.changed({"seed": task.seed}), pickle.loads(task.plugins), warnings.append)
        result = execute(blueprint, watch=watch, graceful=False)
    except Exception as error:  # whatever stops one run must not stop the others
        return task.failure(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")
    ever_identified = [link.identified > 0 for link in result.links if link.visible]
    return {
        "point": task.point,
        "seed": task.seed,
        **metrics_of(result),
        **{name: getattr(result, name) for name in ("causes", "wall_s")},
        "closed_loop": blueprint.settings.control.closed_loop,
        "all_identified": all(ever_identified) if ever_identified else None,
        "connected": float(np.mean(connected)),
        "sequence_length": blueprint.dictionary.length,
        "warnings": warnings,
    }


def is_connected(spans: Records, tally: Tally) -> bool:
    """Whether the links identified in each observer's latest frame, taken either way, join the whole swarm."""
    latest = spans["first_frame"] + spans["frames"] == tally.frames[spans["observer"]]
    links = spans[latest & (spans["cause"] == IDENTIFIED)]
    reached, count = np.arange(tally.uavs) == 0, 0
    while reached.sum() > count:
        count = reached.sum()
        touching = reached[links["observer"]] | reached[links["target"]]
        reached[links["observer"][touching]] = reached[links["target"][touching]] = True
    return bool(reached.all())
