"""How far each uncertain value moves a metric. Each goes to the ends of its range alone, on the same seeds."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.checks import prepare
from swarmtwin.running import warn
from swarmtwin.scenario.drawing import is_drawn
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.ranges import FORMS, is_number
from swarmtwin.scenario.schema import MAX_SWEEP_RUNS
from swarmtwin.scenario.values import plain
from swarmtwin.search.aims import flaw_of, metric_named
from swarmtwin.search.folder import Folder
from swarmtwin.search.guesses import GUESSES, plausible_ends
from swarmtwin.search.question import require_estimator
from swarmtwin.search.results import SensitivityResult
from swarmtwin.search.runner import Runner, part_of
from swarmtwin.search.space import axis_of, shadowed, value_at
from swarmtwin.search.verdict import measured_design, paired_change
from swarmtwin.study.task import Outcome

_HALVINGS = 4
_FLIGHTS_LOOKED_AT = 50


def sensitivity(
    scenario: Scenario,
    out: Path | str,
    metric: str = "success",
    vary: Mapping[str, Any] | Iterable[str] | None = None,
    seeds: int = 10,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Plugins = (),
    force: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> SensitivityResult:
    """Rank the twin's guesses, or the `vary` keys, by their effect on `metric`. Run again, it resumes.

    `vary` gives each key a range or a list of values. A key with None, or in a plain list, has its plausible range.
    """
    settings, out = scenario.settings, Path(out)
    try:
        metric = metric_named(metric)
    except ValueError as error:
        raise InputError(f"--metric {error}") from None
    require_estimator([scenario], [metric])
    flights = _some_flights(scenario, plugins, seeds)
    mass_kg = None if is_drawn(settings.draw, "airframe.mass_kg") else flights[0].bodies[0].mass_kg
    if not vary:
        applying = (name for name, guess in GUESSES.items() if any(guess.applies(each.settings) for each in flights))
        given = dict.fromkeys(name for name in applying if not is_drawn(settings.draw, name))
    else:
        given = (
            plain(dict(vary)) if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
        )
    values = {name: mass_kg if name == "airframe.mass_kg" else value_at(settings, name) for name in given}
    ends = {name: _ends(scenario, name, values[name], given[name]) for name in given}
    designs = [{name: end} for name in ends for end in ends[name]]
    if not 2 <= seeds <= MAX_SWEEP_RUNS // (len(designs) + 1):
        raise InputError(f"--seeds is {seeds}. Make it from 2 to {MAX_SWEEP_RUNS // (len(designs) + 1):,}.")

    result = SensitivityResult(settings.name, str(out), metric, list(range(settings.seed, settings.seed + seeds)))
    # Every run has every metric, so one folder serves any metric and any keys of a scenario.
    folder = Folder(out, "sensitivity", scenario, None)
    runner = Runner(scenario.changed, out, plugins, workers, scheduler, force)
    with folder.claimed(force, result.as_dict()), closing(runner):
        share = 1 / (len(designs) + 1)
        (baseline,) = runner.outcomes([{}], result.seeds, part_of(progress, 0, share))
        if len(samples := [run[metric] for run in baseline if run.get(metric) is not None]) < 2:
            raise InputError(f"The scenario gives no {metric} to compare with. {flaw_of(baseline, [metric])}")
        outcomes = iter(runner.outcomes(designs, result.seeds, part_of(progress, share, 1)))
        risk = 0.05 / max(len(designs), 1)  # shared out, or one of many idle keys would pass for a cause
        rows = [
            _row(name, values[name], [_end(end, next(outcomes), baseline, metric, risk) for end in ends[name]])
            for name in ends
        ]
        failures = [
            f"At {row['key']}={end['value']}, only {end['seeds']} of {seeds} runs count. {end['error']}"
            for row in rows
            for end in row["ends"]
            if end["error"]
        ]
        result = replace(
            result,
            complete=True,
            baseline=measured_design({}, baseline, []),
            seed_noise=float(np.std(samples, ddof=1)),
            keys=sorted(rows, key=_rank),
            unused=[] if vary else [name for name in GUESSES if name not in given],
            warnings=[*shadowed(settings, given), *failures, *runner.warnings, *folder.warnings],
            provenance=runner.provenance,
        )
        folder.save(result.as_dict())
    for message in result.warnings:
        warn(message)
    return result


def _some_flights(scenario: Scenario, plugins: Plugins, seeds: int) -> list[Blueprint]:
    """Return the scenario's blueprint, or if it draws its flights, those that are valid among its first seeds."""
    flights = []
    for seed in range(min(seeds, _FLIGHTS_LOOKED_AT) if scenario.settings.draw else 0):
        with suppress(InputError):
            flights.append(prepare(scenario.changed({"seed": scenario.settings.seed + seed}), plugins))
    return flights or [prepare(scenario, plugins, warn)]


def _ends(scenario: Scenario, name: str, value: Any, given: Any) -> list[Any]:
    """The values to try. A user's are checked here, so that a misspelt key stops the study before it starts."""
    if given is None and is_drawn(scenario.settings.draw, name):
        raise InputError(f"--vary {name} is drawn anew for each seed, so it has no one value to start from. {FORMS}")
    if given is None and name in GUESSES:
        return [end for end in dict.fromkeys(plausible_ends(name, value)) if end != value]
    if given is None and is_number(value) and value:
        allowed = [_allowed(scenario, name, value, end) for end in plausible_ends(name, value)]
        given = list(dict.fromkeys([*allowed, value]))
    elif given is None and value is None:
        scenario.changed({name: None}, by="--vary")
    try:
        ends = axis_of(name, [*given, value] if isinstance(given, list) and len(given) == 1 else given).ends
    except ValueError as error:
        raise InputError(f"--vary {name} {error}") from None
    for end in ends:
        scenario.changed({name: end}, by="--vary")
    return [end for end in ends if end != value]


def _allowed(scenario: Scenario, name: str, value: float, end: float) -> float:
    """An end of our own choosing is brought towards the value until the scenario takes it."""
    for _ in range(_HALVINGS):
        with suppress(InputError):
            scenario.changed({name: end})
            return end
        end = round((end + value) / 2) if isinstance(value, int) else float(f"{(end + value) / 2:.3g}")
    return value


def _end(value: Any, runs: list[Outcome], baseline: list[Outcome], metric: str, risk: float) -> dict[str, Any]:
    judged = [run for run, other in zip(runs, baseline, strict=True) if other.get(metric) is not None]
    return {"value": value, **paired_change(runs, baseline, metric, risk), "error": flaw_of(judged, [metric])}


def _row(name: str, value: Any, ends: list[dict[str, Any]]) -> dict[str, Any]:
    changes = [abs(end["change"]) for end in ends if end["change"] is not None]
    return {
        "key": name,
        "value": value,
        "effect": max(changes, default=None if ends else 0.0),
        "clear": any(end["clear"] for end in ends),
        "how": GUESSES[name].how if name in GUESSES else None,
        "ends": ends,
    }


def _rank(row: dict[str, Any]) -> tuple[bool, float]:
    """A key that leaves nothing to measure, such as LEDs too weak to be located at all, matters most."""
    return not any(end["change"] is None for end in row["ends"]), -(row["effect"] or 0.0)
