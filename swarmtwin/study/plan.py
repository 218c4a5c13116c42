"""A study: the points that a sweep visits, and the seeds that they share."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from swarmtwin.files.source import Source
from swarmtwin.files.yaml_text import read_yaml
from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.schema import MAX_SWEEP_RUNS
from swarmtwin.scenario.values import plain
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.precision import SeedBudget

MAX_POINTS = 10_000

_NUMBER = r"\s*([-+]?\d{1,18}(?:\.\d{1,18})?(?:e[-+]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}(?::|\.\.){_NUMBER}(?:(?::|\.\.){_NUMBER})?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Study:
    scenario: Scenario
    points: list[dict[str, Any]]  # the varied keys' values
    scenarios: list[Scenario]  # one for each point
    seeds: list[int]  # that every point runs
    run_command: list[str] = field(default_factory=list)  # the words that run its scenario once, if there are any

    @property
    def budget(self) -> SeedBudget:
        sweep = self.scenario.settings.sweep
        return SeedBudget(sweep.seeds, sweep.precision, sweep.max_seeds)

    def cost(self, point: int) -> float:
        """Roughly how long one of a point's runs takes, relative to the others."""
        settings = self.scenarios[point].settings
        return settings.swarm.count * settings.duration_s

    def fingerprint(self) -> str:
        """The same for two studies exactly if they would run the same things.

        Only values that differ from the defaults count, so keys that later releases add leave it unchanged.
        """
        digest = hashlib.sha256(json.dumps([self.points, self.seeds]).encode())
        for scenario in self.scenarios:
            for part in substance_of(scenario):
                digest.update(part)
        return digest.hexdigest()


def substance_of(scenario: Scenario) -> list[bytes]:
    """All that a run of it depends on."""
    settings = scenario.settings
    values = settings.model_dump(exclude_defaults=True, exclude={"sweep", "search", "name"})
    own = [uav.model_dump(exclude_unset=True) for uav in settings.swarm.uavs or ()]
    return [json.dumps([values, own], sort_keys=True).encode(), *(source.data for source in scenario.files.values())]


def plan_study(
    scenario: Scenario,
    vary: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    precision: Mapping[str, float] | float | None = None,
) -> Study:
    """The arguments add to the scenario's own `sweep` section. `seeds` without `precision` means exactly so many.

    Every point is validated here, so that a misspelt key or value stops the sweep before it starts.
    """
    changes: dict[str, Any] = {"sweep.vary": scenario.settings.sweep.vary | dict(vary)} if vary else {}
    changes |= {} if seeds is None else {"sweep.seeds": seeds, "sweep.precision": {}}
    scenario = scenario.changed(changes | ({} if precision is None else {"sweep.precision": precision}), by="the sweep")
    sweep, origin = scenario.settings.sweep, scenario.origin
    for metric, reach in sweep.precision.items():
        if metric not in METRICS:
            raise origin.error(("sweep", "precision", metric), f"is not a metric. {suggest(metric, METRICS)}")
        if reach >= METRICS[metric].most / 2:
            raise origin.error(("sweep", "precision", metric), f"is {reach:g}. Write a share, such as 0.01 for 1%.")
    axes = {}
    for name, given in sweep.vary.items():
        try:
            axes[name] = _values(name, given)
        except ValueError as error:
            raise origin.error(("sweep", "vary", name), str(error)) from None
    count = math.prod(map(len, axes.values()))
    if count > MAX_POINTS or count * sweep.seeds > MAX_SWEEP_RUNS:
        raise origin.error(
            ("sweep",),
            f"has {count:,} points of {sweep.seeds:,} runs, and the limits are {MAX_POINTS:,} points and "
            f"{MAX_SWEEP_RUNS:,} runs. Use fewer values or seeds.",
        )
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    scenarios = []
    for point in points:
        try:
            scenarios.append(scenario.changed(point, by="the sweep"))
        except InputError as error:
            raise InputError(f"At {describe(point)}: {error}") from None
    first_seed = scenario.settings.seed
    return Study(scenario, points, scenarios, list(range(first_seed, first_seed + sweep.seeds)))


def parse_axis(text: str) -> tuple[str, Any]:
    """`--vary KEY=V1,V2,...` or `--vary KEY=START:STOP:STEP`."""
    name, equals, values = text.partition("=")
    if not (equals and name.strip() and values.strip()):
        raise InputError(
            f"--vary {text} is not KEY=V1,V2,... Write it as in --vary swarm.size=2,5,10 or swarm.size=2:10:2."
        )
    if _RANGE.fullmatch(values):
        return name.strip(), values
    return name.strip(), listed_values(name, values)


def listed_values(name: str, text: str) -> list[Any]:
    return read_yaml(Source(f"--vary {name}", f"[{text}]".encode(errors="replace")), "a list").value


def value_text(value: Any) -> str:
    """As it would be typed, without Python's quotes."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name}: {value_text(each)}' for name, each in value.items())}}}"
    return f"[{', '.join(map(value_text, value))}]" if isinstance(value, list) else str(value)


def describe(point: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in point.items()) or "the scenario as it is"


def _values(name: str, given: Any) -> list[Any]:
    if name == "seed" or name.split(".")[0] in ("sweep", "search"):
        raise ValueError("cannot be varied. Set the number of seeds with --seeds or sweep.seeds.")
    if isinstance(given, str) and (found := _RANGE.fullmatch(given)):
        start, stop, step = (Decimal(part or 1) for part in found.groups())
        if not step or not 0 <= (stop - start) / step < MAX_POINTS:
            raise ValueError(f"is a range that is empty or has over {MAX_POINTS:,} values. Check its ends and step.")
        numbers = (start + index * step for index in range(int((stop - start) / step) + 1))
        return [int(number) if number == number.to_integral_value() else float(number) for number in numbers]
    if not isinstance(given, list) or not given:
        raise ValueError("needs values. Give it a list such as [2, 5, 10] or a range such as 2:10:2.")
    if len({json.dumps(value, sort_keys=True) for value in given}) < len(given):
        raise ValueError("lists a value twice. Keep one.")
    return plain(given)
