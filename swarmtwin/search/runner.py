"""Runs of designs, each made once and then kept in the study's folder."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from swarmtwin.files.output import write_text
from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.provenance import Provenance
from swarmtwin.scenario.loading import Scenario
from swarmtwin.search.space import Values
from swarmtwin.study.cluster import on_cluster
from swarmtwin.study.code import StudyCode, provenance_of_runs
from swarmtwin.study.executors import LocalWorkers, require_one_executor
from swarmtwin.study.metrics import events_of
from swarmtwin.study.plan import substance_of
from swarmtwin.study.task import Outcome, Task
from swarmtwin.study.validity import read_outcome
from swarmtwin.version import __version__


class Runner:
    """A run is known by all that it depends on, so designs that come to the same scenario share their runs.

    As in a sweep, a run that failed, or whose plug-in has been edited, is flown again when the study is resumed.
    """

    def __init__(
        self,
        build: Callable[[Values], Scenario],
        folder: Path,
        plugins: Plugins,
        workers: int | None,
        scheduler: str | None,
        force: bool = False,
    ) -> None:
        require_one_executor(workers, scheduler)
        self._build, self._folder, self._scheduler = build, folder / "runs", scheduler
        self._code = StudyCode(plugins, force)
        self._local = LocalWorkers(workers)
        self._known: dict[tuple[str, int], Outcome] = {}

    @property
    def runs(self) -> int:
        """That have been asked for, whether made now or found in the folder."""
        return len(self._known)

    @property
    def provenance(self) -> Provenance:
        """The versions and the plug-ins' digests that made those runs."""
        return provenance_of_runs(run for run in self._known.values() if "error" not in run)

    @property
    def warnings(self) -> list[str]:
        return self._code.warnings

    def close(self) -> None:
        self._local.close()

    def outcomes(
        self, designs: Sequence[Values], seeds: Sequence[int], progress: Callable[[float], None] = lambda _: None
    ) -> list[list[Outcome]]:
        """Of each design, for each seed. `progress` is told the share that is done, if there is anything to do."""
        scenarios = [self._built(values) for values in designs]
        names = [_name_of(each) if isinstance(each, Scenario) else "" for each in scenarios]
        tasks = {
            (name, seed): Task(point, seed, scenario, self._code.packed, __version__)
            for point, (name, scenario) in enumerate(zip(names, scenarios, strict=True))
            for seed in seeds
            if isinstance(scenario, Scenario) and not self._recall(name, seed, scenario)
        }
        if waiting := list(tasks.values()):
            progress(0.0)
            coming = on_cluster(waiting, self._scheduler) if self._scheduler else self._local.outcomes(waiting)
            with closing(coming):
                for done, outcome in enumerate(map(self._code.stamped, coming), 1):
                    run = names[outcome["point"]], outcome["seed"]
                    write_text(self._path(*run), json.dumps(outcome), force=True)
                    self._known[run] = outcome
                    progress(1 - (len(waiting) - done) / (len(designs) * len(seeds)))
        return [
            [self._known[name, seed] if name else {"seed": seed, "error": str(scenario)} for seed in seeds]
            for name, scenario in zip(names, scenarios, strict=True)
        ]

    def _built(self, values: Values) -> Scenario | InputError:
        try:
            return self._build(values)
        except InputError as error:
            return error

    def _recall(self, name: str, seed: int, scenario: Scenario) -> bool:
        """A damaged file counts as a run that is still to do."""
        if (name, seed) not in self._known:
            with suppress(ValueError, InputError):
                outcome = read_outcome(self._path(name, seed))
                if "error" not in outcome and outcome["seed"] == seed and self._code.is_current(outcome, scenario):
                    self._known[name, seed] = outcome | events_of(outcome)
        return (name, seed) in self._known

    def _path(self, name: str, seed: int) -> Path:
        return self._folder / f"design-{name}-seed{seed}.json"


def _name_of(scenario: Scenario) -> str:
    digest = hashlib.sha256()
    for part in substance_of(scenario):
        digest.update(part)
    return digest.hexdigest()[:16]


def part_of(progress: Callable[[float], None], start: float, end: float) -> Callable[[float], None]:
    """For a step that takes the whole work from the share `start` to `end`."""
    return lambda share: progress(start + share * (end - start))
