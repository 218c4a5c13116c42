"""What differs between some runs: their keys, their figures and their links."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from swarmtwin.foundations.errors import InputError
from swarmtwin.log.reader import Log
from swarmtwin.report.comparison.keys import differing_keys, sweep_command
from swarmtwin.report.prose import is_glimpse
from swarmtwin.scenario.onboard import STEPPED
from swarmtwin.scenario.origin import dotted
from swarmtwin.scoring.results import Link
from swarmtwin.study.metrics import metrics_of

_LINKS_SHOWN = 8
_LEAST_CHANGE = 0.001  # of a link's success

Pair = tuple[int, int]


@dataclass(frozen=True)
class Comparison:
    """Each list has an entry for each run."""

    logs: Sequence[Log]
    names: list[str]
    keys: dict[str, list[Any]]  # that differ; also files of one name with other contents, and the version
    links: dict[Pair, list[Link]]  # whose success changed most, the greatest change first
    sweep: str  # the command that would try each with many seeds, or "" if commands came from outside

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        results = [log.result for log in self.logs]
        figures = [metrics_of(result) for result in results]
        return {
            "logs": [str(log.path) for log in self.logs],
            "keys": self.keys,
            "figures": side_by_side(figures),
            "causes": side_by_side([result.causes for result in results], 0),
            "links": [
                {"observer": observer, "target": target, "success": [link.success for link in links]}
                for (observer, target), links in self.links.items()
            ],
            "sweep": self.sweep,
        }


def side_by_side(mappings: Sequence[dict[str, Any]], missing: Any = None) -> dict[str, list[Any]]:
    return {name: [each.get(name, missing) for each in mappings] for mapping in mappings for name in mapping}


def comparison_of(logs: Sequence[Log]) -> Comparison:
    if len({log.path.resolve() for log in logs}) < max(len(logs), 2):
        raise InputError("A comparison needs two or more different logs. Name each once, as in: compare a.h5 b.h5")
    stems, settings = [log.path.stem for log in logs], [log.scenario.settings for log in logs]
    keys = {dotted(path): values for path, values in differing_keys(settings).items()}
    for name, values in side_by_side([_beside_the_keys(log) for log in logs]).items():
        if len(set(values) - {None}) > 1:
            keys[name] = values
    names = stems if len(set(stems)) == len(stems) else [str(log.path) for log in logs]
    sweep = "" if any(each.control.behaviour == STEPPED for each in settings) else sweep_command(logs[0].path, settings)
    return Comparison(logs, names, keys, _changed_links(logs), sweep)


def _beside_the_keys(log: Log) -> dict[str, str]:
    files = {
        f"contents of {name}": f"SHA-256 {hashlib.sha256(source.data).hexdigest()[:8]}"
        for name, source in log.scenario.files.items()
    }
    return files | {"swarmtwin version": log.version}


def _changed_links(logs: Sequence[Log]) -> dict[Pair, list[Link]]:
    """Of those that every run has in sight for more than a glimpse, since success means little on the others."""
    by_pair = [{(link.observer, link.target): link for link in log.result.links} for log in logs]
    changes = {}
    for pair in by_pair[0]:
        if all(pair in each and each[pair].visible and not is_glimpse(each[pair]) for each in by_pair):
            successes = [each[pair].success or 0.0 for each in by_pair]
            changes[pair] = max(successes) - min(successes)
    most = sorted(changes, key=changes.__getitem__, reverse=True)[:_LINKS_SHOWN]
    return {pair: [each[pair] for each in by_pair] for pair in most if changes[pair] >= _LEAST_CHANGE}
