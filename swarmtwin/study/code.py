"""The code that a study runs, and which of its saved runs came from that code."""

from collections.abc import Iterable, Mapping
from typing import Any

from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.plugin_copies import packed
from swarmtwin.preparation.provenance import PresentCode, Provenance, is_provenance, other_versions
from swarmtwin.preparation.software import software_of
from swarmtwin.scenario.loading import Scenario

Run = Mapping[str, Any]

_UNRECORDED = {"versions": {"swarmtwin": "1.2 or earlier"}, "plugins": {}}


class StudyCode:
    """The plug-ins as they stand when a study starts. With `force`, runs of other versions are outdated too."""

    def __init__(self, plugins: Plugins, force: bool = False) -> None:
        self.packed = packed(plugins)
        self._plugins, self._force = plugins, force
        self._present = PresentCode(plugins)
        self._kept_versions: set[str] = set()

    def stamped(self, outcome: dict[str, Any]) -> dict[str, Any]:
        """Return a worker's outcome with the digest of each plug-in that it names."""
        if used := outcome.get("provenance"):
            digests = {stage: self._present.digest_of(stage) for stage in used["plugins"]}
            return outcome | {"provenance": used | {"plugins": digests}}
        return outcome

    def is_current(self, run: Run, scenario: Scenario) -> bool:
        """Whether a saved run of `scenario` may be kept. One that used a plug-in and has no digest may not."""
        made_by = _provenance_of_run(run)
        if made_by is _UNRECORDED and software_of(scenario, self._plugins).plugins:
            return False
        if any(self._present.digest_of(stage) != digest for stage, digest in made_by["plugins"].items()):
            return False
        if differences := other_versions(made_by["versions"]):
            self._kept_versions |= set() if self._force else {differences}
        return not (differences and self._force)

    @property
    def warnings(self) -> list[str]:
        """About the runs that `is_current` has let pass."""
        return [
            f"Runs are kept that were flown with {differences}, and today's may differ. Add --force to fly them again."
            for differences in sorted(self._kept_versions)
        ]


def _provenance_of_run(run: Run) -> Provenance:
    return run["provenance"] if is_provenance(run.get("provenance")) else _UNRECORDED


def provenance_of_runs(runs: Iterable[Run]) -> Provenance:
    """Return the versions and digests that made these runs. Where they differ, all are named."""
    found: dict[str, dict[str, set[str]]] = {"versions": {}, "plugins": {}}
    for made_by in map(_provenance_of_run, runs):
        for part, known in found.items():
            for name, value in made_by[part].items():
                known.setdefault(name, set()).add(value)
    return {part: {name: " and ".join(sorted(known[name])) for name in known} for part, known in found.items()}
