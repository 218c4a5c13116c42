"""What a search and a sensitivity study found."""

from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from swarmtwin.foundations.notebooks import html_table
from swarmtwin.search.folder import read_record
from swarmtwin.study.plan import value_text


@dataclass(frozen=True, repr=False)
class SearchResult:
    """Only `trials` has figures of the search's own seeds, which flatter the best. The rest are of fresh seeds."""

    name: str
    folder: str
    vary: dict[str, dict[str, Any]]  # by key: its `choices`, or `low`, `high`, `log`, `step` and `whole`
    goals: list[dict[str, Any]]  # name and maximise
    requirements: list[dict[str, Any]]  # metric, relation and bound
    seeds: list[int]  # that the designs shared
    complete: bool = False
    trials: list[dict[str, Any]] = field(default_factory=list)  # trial, values, state, seeds, means, meets, error
    leader: int | None = None  # the trial that is the best so far
    runs: int = 0  # of the search, without those on fresh seeds

    # Until it is complete, it has none of these. A design is as a sweep's point, with `requirements`, `trial`, `file`.
    fresh_seeds: list[int] = field(default_factory=list)
    verdict: str | None = None  # better, within_noise, unmet, trade_off, worse or uncompared
    best: dict[str, Any] | None = None
    start: dict[str, Any] | None = None
    front: list[dict[str, Any]] = field(default_factory=list)  # designs along a trade-off, `best` among them
    gains: list[dict[str, Any]] = field(default_factory=list)  # over the start: goal, state, change, interval
    side_effects: list[str] = field(default_factory=list)  # other metrics in which `best` is worse than the start
    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)  # the `versions` and `plugins` that made the runs

    def __repr__(self) -> str:
        return f"<SearchResult {self.name}: {len(self.trials)} designs, {self.verdict or 'incomplete'}>"

    def _repr_html_(self) -> str:
        if not (self.best and self.start):
            return html_table(f"{self.name}: incomplete", self.columns())
        designs = {"start": self.start, "best": self.best}
        metrics = [goal["name"] for goal in self.goals] + [each["metric"] for each in self.requirements]
        names = [name + end for name in dict.fromkeys(metrics) if name in self.best for end in ("", "_interval")]
        columns = {
            title: [*design["values"].values(), *(design[name] for name in names)] for title, design in designs.items()
        }
        return html_table(
            " ".join([f"{self.name}: {self.verdict}.", *self.warnings]), {"": [*self.vary, *names]} | columns
        )

    def columns(self) -> dict[str, list[Any]]:
        """A row for each trial, as `pandas.DataFrame` takes it."""
        trials = self.trials
        columns = {name: [trial[name] for trial in trials] for name in ("trial", "state", "seeds", "meets")}
        means = dict.fromkeys(name for trial in trials for name in trial["means"] or ())
        columns |= {name: [(trial["means"] or {}).get(name) for trial in trials] for name in means}
        return columns | {name: [_cell(trial["values"][name]) for trial in trials] for name in self.vary}

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return asdict(self)


@dataclass(frozen=True, repr=False)
class SensitivityResult:
    name: str
    folder: str
    metric: str
    seeds: list[int]
    complete: bool = False
    baseline: dict[str, Any] | None = None  # the scenario as it is, as a sweep's point
    seed_noise: float | None = None  # the metric's standard deviation from seed to seed
    # From the largest effect down: key, value, effect, clear, how, and `ends`, each with its value, change, interval,
    # clear, seeds and error.
    keys: list[dict[str, Any]] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # guesses that play no part in this scenario
    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)  # the `versions` and `plugins` that made the runs

    def __repr__(self) -> str:
        return f"<SensitivityResult {self.name}: {self.metric} against {len(self.keys)} keys>"

    def _repr_html_(self) -> str:
        return html_table(" ".join([f"{self.name}: {self.metric}.", *self.warnings]), self.columns())

    def columns(self) -> dict[str, list[Any]]:
        """A row for each key, as `pandas.DataFrame` takes it."""
        return {name: [_cell(row[name]) for row in self.keys] for name in ("key", "value", "effect", "clear", "how")}

    def as_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return asdict(self)


def _cell(value: Any) -> Any:
    return value_text(value) if isinstance(value, dict | list) else value


def open_search(folder: Path | str) -> SearchResult | SensitivityResult:
    """The result in a folder of `optimise` or `sensitivity`, finished or not."""
    record = read_record(Path(folder))
    kind: Any = {"optimise": SearchResult, "sensitivity": SensitivityResult}[record["kind"]]
    known = {each.name for each in fields(kind)} & record["result"].keys()
    return kind(**{name: record["result"][name] for name in known} | {"folder": str(folder)})
