"""A search from its question to its verdict.

Its course depends only on the question, the seed and what the runs gave. So it is resumed by starting it again: the
runs that are in the folder are not made twice.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import Any

from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.running import warn
from swarmtwin.scenario.loading import Scenario
from swarmtwin.search.aims import flaw_of
from swarmtwin.search.folder import Folder
from swarmtwin.search.proposals import Proposals
from swarmtwin.search.question import Question, pose_question
from swarmtwin.search.race import Race, Trial
from swarmtwin.search.results import SearchResult
from swarmtwin.search.runner import Runner, part_of
from swarmtwin.search.space import of_the_measurement, shadowed
from swarmtwin.search.verdict import gain_in, measured_design, side_effects, verdict_of
from swarmtwin.search.winner_file import save_designs
from swarmtwin.study.precision import seeds_to_trust
from swarmtwin.study.task import Outcome

Watcher = Callable[[float, SearchResult], None]  # told the share of the work that is done, and the result so far

_FRESH_OFFSET = 1_000_000  # from the scenario's seed to the first fresh one
_LEAST_FRESH_SEEDS = 20
_PLAY_OFF_FROM, _FRESH_FROM = 0.7, 0.85  # shares of the work, roughly


def optimise(
    scenario: Scenario,
    out: Path | str,
    vary: Mapping[str, Any] | None = None,
    goal: str | Sequence[str] | None = None,
    require: str | Sequence[str] | None = None,
    trials: int | None = None,
    *,
    seeds: int | None = None,
    fresh_seeds: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Plugins = (),
    force: bool = False,
) -> SearchResult:
    """Search for the best values of the `vary` keys, and write `best.yaml` into `out`. Run again, it resumes.

    `vary` and `require` add to the scenario's `search` section. The others up to `fresh_seeds` replace its keys.
    """
    question = pose_question(
        scenario, plugins, vary, goal=goal, require=require, trials=trials, seeds=seeds, fresh_seeds=fresh_seeds
    )
    return answer(question, Path(out), workers, scheduler, plugins, force)


def answer(
    question: Question,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    plugins: Plugins,
    force: bool,
    watch: Watcher = lambda *_: None,
) -> SearchResult:
    scenario, aims = question.scenario, question.aims
    runner = Runner(question.design, out, plugins, workers, scheduler, force)
    race = Race(question, runner)
    vary = {name: asdict(axis) for name, axis in question.axes.items()}
    goals, requirements = [asdict(goal) for goal in aims.goals], [asdict(each) for each in aims.requirements]
    result = SearchResult(scenario.settings.name, str(out), vary, goals, requirements, race.seeds)
    # The numbers of trials and seeds are left out, so that a finished search can be taken further.
    folder = Folder(out, "optimise", scenario, [vary, goals, requirements])
    if (unfair := of_the_measurement(question.axes)) and not folder.holds_this:  # earlier releases allowed them
        raise scenario.origin.error(
            ("search", "vary", unfair[0]), "changes how a design is measured, and is no part of one. Remove it."
        )

    def progress(share: float) -> None:
        watch(share, result)

    with folder.claimed(force, result.as_dict()), closing(runner):
        result = _search(question, race, runner, folder, result, watch)
        earlier = _enter_earlier(question, race, folder)
        race.play_off(part_of(progress, _PLAY_OFF_FROM, _FRESH_FROM))
        result = _updated(result, race, runner)
        if not (finalists := race.finalists()):
            raise InputError(
                f"None of the {len(race.trials)} designs could be judged. The first said: {race.trials[0].error}"
            )
        if earlier and _still_wins(question, earlier, finalists[0], runner, folder.earlier["fresh_seeds"]):
            finalists = [earlier, *(trial for trial in finalists[1:] if trial is not earlier)]
            folder.warnings.append("The earlier winner stays, since it beat this run's winner on the fresh seeds.")
        result = _judged(question, finalists, runner, result, part_of(progress, _FRESH_FROM, 1))
        designs = result.front or [result.best or {}]
        for design, name in zip(designs, save_designs(folder, scenario, designs, force), strict=True):
            design["file"] = name
        result = replace(result, warnings=result.warnings + folder.warnings)
        folder.save(result.as_dict())
    for message in result.warnings:
        warn(message)
    return result


def _search(
    question: Question, race: Race, runner: Runner, folder: Folder, result: SearchResult, watch: Watcher
) -> SearchResult:
    search, proposals = question.scenario.settings.search, Proposals(question)
    designs, saved = islice(iter(proposals.next_design, None), search.trials), False

    def progress(share: float) -> None:
        nonlocal saved
        if not saved:  # only once there is a run to make, so that going over old ground leaves the folder as it is
            folder.save(result.as_dict())
        saved = True
        watch(_PLAY_OFF_FROM * (len(result.trials) + share * len(batch)) / search.trials, result)

    while batch := list(islice(designs, search.batch)):
        entered = race.run(batch, progress)
        leader = next(iter(race.finalists()), None)
        for trial in entered:
            means = race.estimate(trial, leader)
            proposals.tell(trial.values, question.aims.standing(means) if means else None)
        result = _updated(result, race, runner)
        if saved:
            folder.save(result.as_dict())
    return result


def _updated(result: SearchResult, race: Race, runner: Runner) -> SearchResult:
    leader = next((trial.number for trial in race.finalists()), None)
    return replace(result, trials=race.rows(), leader=leader, runs=runner.runs, provenance=runner.provenance)


def _enter_earlier(question: Question, race: Race, folder: Folder) -> Trial | None:
    """Let the designs that the folder already holds compete, and return the trial of the earlier winner."""
    designs = [design["values"] for design in folder.earlier["designs"] if question.holds(design["values"])]
    tried = [trial.values for trial in race.trials]
    race.run([values for values in designs if values not in tried], lambda _: None)
    return next((trial for trial in race.trials if trial.values in designs[:1]), None)


def _still_wins(question: Question, earlier: Trial, winner: Trial, runner: Runner, least_seeds: int) -> bool:
    """Return whether the earlier winner beats the new one on the fresh seeds."""
    if earlier is winner or earlier.error:
        return False
    aims, seeds = question.aims, _fresh_seeds(question, winner, least_seeds)
    standings = []
    for trial, runs in zip((earlier, winner), runner.outcomes([earlier.values, winner.values], seeds), strict=True):
        if flaw_of(runs, aims.metrics):
            return trial is winner
        standings.append(aims.standing(aims.means(trial.values, runs)))
    return standings[0].beats(standings[1])


def _fresh_seeds(question: Question, winner: Trial, least: int = 0) -> list[int]:
    settings = question.scenario.settings
    count = settings.search.fresh_seeds or max(_LEAST_FRESH_SEEDS, seeds_to_trust(winner.runs))
    return list(range(settings.seed + _FRESH_OFFSET, settings.seed + _FRESH_OFFSET + max(count, least)))


def _judged(
    question: Question, finalists: list[Trial], runner: Runner, result: SearchResult, progress: Callable[[float], None]
) -> SearchResult:
    aims, winner = question.aims, finalists[0]
    seeds = _fresh_seeds(question, winner)
    baseline, *outcomes = runner.outcomes([{}, *(trial.values for trial in finalists)], seeds, progress)
    start = measured_design(question.start, baseline, aims.requirements)
    designs = [
        measured_design(trial.values, runs, aims.requirements)
        | {"trial": trial.number, "file": "best.yaml" if trial is winner else f"trade-off-{place}.yaml"}
        for place, (trial, runs) in enumerate(zip(finalists, outcomes, strict=True))
    ]
    gains = [gain_in(goal, winner.values, question.start, outcomes[0], baseline) for goal in aims.goals]
    return replace(
        result,
        complete=True,
        leader=winner.number,
        fresh_seeds=seeds,
        verdict=verdict_of(designs[0], start, gains),
        best=designs[0],
        start=start,
        front=designs if len(aims.goals) > 1 else [],
        gains=gains,
        side_effects=list(side_effects(outcomes[0], baseline, aims.metrics)),
        warnings=[*_warnings(question, designs[0], outcomes[0], baseline), *runner.warnings],
        provenance=runner.provenance,
    )


def _warnings(question: Question, best: dict[str, Any], runs: list[Outcome], baseline: list[Outcome]) -> Iterator[str]:
    metrics = question.aims.metrics
    yield from shadowed(question.scenario.settings, question.axes)
    for name in of_the_measurement(question.axes):
        yield f"{name} changes how a design is measured, so a gain may not be real. Search again without it."
    for whose, outcomes in (("winner's", runs), ("starting design's", baseline)):
        if flaws := [flaw for outcome in outcomes if (flaw := flaw_of([outcome], metrics))]:
            yield f"{len(flaws)} of the {whose} {len(runs)} fresh runs cannot be judged. {flaws[0]}"
    if best["runs"] and not best["trusted"]:
        yield f"{best['runs']} seeds are too few to trust the intervals. Use --fresh-seeds {best['seeds_needed']}."
    yield from next((run["warnings"] for run in runs if "warnings" in run), [])
