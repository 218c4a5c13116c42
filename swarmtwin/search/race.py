"""Designs run on the same seeds, and poor ones are dropped early: successive halving."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from swarmtwin.search.aims import Means, Standing, flaw_of
from swarmtwin.search.question import Question
from swarmtwin.search.runner import Runner, part_of
from swarmtwin.search.space import Values
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.task import Outcome

# After each share of the seeds, a design goes on if it is within this share of the best that have come so far.
_CUTS = {0.25: 1 / 3, 0.5: 1 / 2}
_MOST_FINALISTS = 5
_PLAY_OFF_DESIGNS, _PLAY_OFF_ROUNDS, _PLAY_OFF_SEEDS = 3, 3, 3  # the seeds are a multiple of the race's


@dataclass(eq=False)
class Trial:
    number: int
    values: Values
    runs: list[Outcome] = field(default_factory=list)
    error: str | None = None
    standings: dict[int, Standing] = field(default_factory=dict)  # by the number of seeds that they are over


class Race:
    def __init__(self, question: Question, runner: Runner) -> None:
        settings = question.scenario.settings
        self._aims, self._runner = question.aims, runner
        self.seeds = list(range(settings.seed, settings.seed + settings.search.seeds))
        self.trials: list[Trial] = []
        self._played_off: dict[Trial, Standing] = {}

    def run(self, designs: list[Values], progress: Callable[[float], None]) -> list[Trial]:
        """Enter some more designs, and take each as far as it deserves."""
        going = entered = [Trial(len(self.trials) + index, values) for index, values in enumerate(designs)]
        self.trials += entered
        stages = {math.ceil(share * len(self.seeds)): kept for share, kept in _CUTS.items()} | {len(self.seeds): 1.0}
        for stage, (count, kept) in enumerate(stages.items()):
            told = part_of(progress, stage / len(stages), (stage + 1) / len(stages))
            outcomes = self._runner.outcomes([trial.values for trial in going], self.seeds[:count], told)
            for trial, runs in zip(going, outcomes, strict=True):
                self._score(trial, runs, count)
            rivals = [trial.standings[count] for trial in self.trials if count in trial.standings and not trial.error]
            # With two goals, a design is beaten only by one that is better in both, which is rarer.
            places = kept * len(rivals) / len(self._aims.goals)
            going = [
                trial
                for trial in going
                if not trial.error and sum(rival.beats(trial.standings[count]) for rival in rivals) < places
            ]
        return entered

    def play_off(self, progress: Callable[[float], None]) -> None:
        """The best few run on more seeds, since the very best has often met a requirement just by luck.

        If all of them then miss one, the next few get their turn. A trade-off has no one order, and so no play-off.
        """
        count, leader = len(self.seeds), next(iter(self.front()), None)
        estimates = {
            trial: self._aims.standing(means) for trial in self.trials if (means := self.estimate(trial, leader))
        }
        if len(self._aims.goals) > 1 or len(estimates) < 2:
            return
        ranked = sorted(
            estimates, key=lambda each: (estimates[each].shortfall, len(each.runs) < count, estimates[each])
        )
        seeds = range(self.seeds[0], self.seeds[0] + _PLAY_OFF_SEEDS * count)
        for turn in range(_PLAY_OFF_ROUNDS):
            going = ranked[turn * _PLAY_OFF_DESIGNS :][:_PLAY_OFF_DESIGNS]
            going = [trial for trial in going if turn == 0 or not estimates[trial].shortfall]
            told = part_of(progress, turn / _PLAY_OFF_ROUNDS, (turn + 1) / _PLAY_OFF_ROUNDS)
            outcomes = self._runner.outcomes([trial.values for trial in going], seeds, told)
            for trial, runs in zip(going, outcomes, strict=True):
                self._score(trial, runs, count)
                if not trial.error:
                    self._played_off[trial] = self._aims.standing(self._aims.means(trial.values, runs))
            if any(not standing.shortfall for standing in self._played_off.values()):
                break

    def _score(self, trial: Trial, runs: list[Outcome], count: int) -> None:
        """By the first `count` of its runs, though a flaw in any of them puts it out."""
        trial.runs, trial.error = runs[:count], flaw_of(runs, self._aims.metrics)
        if not trial.error:
            trial.standings[count] = self._aims.standing(self._aims.means(trial.values, trial.runs))

    def front(self) -> list[Trial]:
        """The designs that ran every seed and that no other such beats, by their first goal. Ties keep the first."""
        finished: dict[Standing, Trial] = {}
        for trial in self.trials:
            if len(self.seeds) in trial.standings and not trial.error:
                finished.setdefault(trial.standings[len(self.seeds)], trial)
        return [finished[each] for each in sorted(finished) if not any(other.beats(each) for other in finished)]

    def finalists(self) -> list[Trial]:
        """The winner first. Of a trade-off, that is the design nearest to the best of both; some others follow it."""
        if self._played_off:
            return [min(self._played_off, key=self._played_off.__getitem__)]
        if len(front := self.front()) < 2:
            return front
        costs = np.array([trial.standings[len(self.seeds)].costs for trial in front])
        # A goal that hardly varies along the front is measured against a middling design, or its noise would decide.
        middling = np.median(
            [trial.standings[max(trial.standings)].costs for trial in self.trials if trial.standings], 0
        )
        ideal = costs.min(axis=0)
        winner = front[
            np.linalg.norm((costs - ideal) / (np.maximum(costs.max(axis=0), middling) - ideal), axis=1).argmin()
        ]
        others = [trial for trial in front if trial is not winner]
        spread = np.linspace(0, len(others) - 1, min(len(others), _MOST_FINALISTS - 1)).round().astype(int)
        return [winner, *(others[index] for index in spread)]

    def estimate(self, trial: Trial, leader: Trial | None) -> Means | None:
        """A design's means over all the seeds.

        One that was dropped may have met only easy seeds or only hard ones. So its means are shifted by as much as the
        other seeds shifted those of the `leader`, which ran them all.
        """
        if trial.error or not trial.standings:
            return None
        means = self._aims.means(trial.values, trial.runs)
        if leader and len(trial.runs) < len(self.seeds):
            whole, part = (self._aims.means(leader.values, leader.runs[:end]) for end in (None, len(trial.runs)))
            for metric in self._aims.metrics:
                means[metric] = min(max(means[metric] + whole[metric] - part[metric], 0.0), METRICS[metric].most)
        return means

    def rows(self) -> list[dict[str, Any]]:
        """The trials as plain data."""
        leader, rows = next(iter(self.finalists()), None), []
        for trial in self.trials:
            means = self.estimate(trial, leader)
            state = "failed" if trial.error else "finished" if len(self.seeds) in trial.standings else "dropped"
            rows.append(
                {
                    "trial": trial.number,
                    "values": trial.values,
                    "state": state,
                    "seeds": len(trial.runs),
                    "means": means,
                    "meets": means is not None and not self._aims.standing(means).shortfall,
                    "error": trial.error,
                }
            )
        return rows
