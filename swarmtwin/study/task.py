"""One run of a sweep. It carries all that it needs, so it can go to a machine with no shared disk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import Records
from swarmtwin.foundations.errors import InputError
from swarmtwin.preparation.checks import prepare
from swarmtwin.preparation.plugin_copies import PackedPlugins
from swarmtwin.preparation.provenance import versions
from swarmtwin.running import execute
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scoring.causes import IDENTIFIED
from swarmtwin.scoring.judge import SPAN
from swarmtwin.scoring.results import share_of
from swarmtwin.scoring.tally import Batch, Tally
from swarmtwin.study.metrics import metrics_of
from swarmtwin.study.precision import clock_pairs
from swarmtwin.version import __version__

Outcome = dict[str, Any]  # point and seed, with either the run's figures or an error


@dataclass(frozen=True, eq=False)
class Task:
    point: int
    seed: int
    scenario: Scenario
    plugins: PackedPlugins
    version: str

    def failure(self, message: str) -> Outcome:
        return {"point": self.point, "seed": self.seed, "error": message}


def perform(task: Task) -> Outcome:
    if task.version != __version__:
        return task.failure(f"The worker has swarmtwin {__version__}, not {task.version}. Install the same on both.")
    warnings: list[str] = []

    try:
        blueprint = prepare(task.scenario.changed({"seed": task.seed}), task.plugins.unpacked(), warnings.append)
        result = execute(blueprint, graceful=False)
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
        "clock_pairs": clock_pairs(blueprint.settings, result),
        "flight_warnings": result.warnings,
        "sequence_length": blueprint.dictionary.length,
        "warnings": warnings,
        "shape_prior": blueprint.expects_shape
        if blueprint.software.estimator and blueprint.settings.followers
        else None,
        "drawn": blueprint.scenario.drawn,
        "provenance": {"versions": versions(), "plugins": list(blueprint.software.plugins)},  # the caller adds digests
    }


class Connectivity:
    """Whether the links identified in each observer's latest frame join the whole swarm, after each batch.

    It is a watcher for `execute`. With batches of a quarter second it arrives at `Result.connected` directly.
    """

    def __init__(self, warm_up_s: float) -> None:
        self._warm_up_s = warm_up_s
        self._links = np.zeros(0, SPAN)
        self._connected: list[bool] = []

    def watch(self, time_s: float, tally: Tally, batch: Batch) -> None:
        spans = np.append(self._links, batch["links"][batch["links"]["cause"] == IDENTIFIED])
        self._links = spans[spans["first_frame"] + spans["frames"] == tally.frames[spans["observer"]]]
        if time_s > self._warm_up_s and len(batch["frames"]):
            self._connected.append(is_connected(self._links, tally.uavs))

    @property
    def share(self) -> float | None:
        return share_of(sum(self._connected), len(self._connected))


def is_connected(links: Records, uavs: int) -> bool:
    """Each link counts in either direction."""
    reached, count = np.arange(uavs) == 0, 0
    while reached.sum() > count:
        count = reached.sum()
        touching = reached[links["observer"]] | reached[links["target"]]
        reached[links["observer"][touching]] = reached[links["target"][touching]] = True
    return bool(reached.all())
