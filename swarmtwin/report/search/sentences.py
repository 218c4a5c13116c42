"""A search's and a sensitivity study's findings, as sentences and tables for the terminal and the page alike."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from swarmtwin.search.results import SearchResult, SensitivityResult
from swarmtwin.study.metrics import METRICS
from swarmtwin.study.plan import describe, value_text

Table = tuple[list[str], list[list[str]]]  # headers and rows

_MEASURE_FIRST = 3
_NOTABLE_GAIN = 0.1  # of the start's figure. This is a choice, not a measurement.
_OF_A_CLOSED_LOOP = ("leader_error_m", "collisions")
_VERDICTS = {
    "better": "The winner is better than the starting design.",
    "within_noise": "The gain over the starting design is within noise: these runs give no reason to change.",
    "trade_off": "The winner gains on one goal and loses on the other.",
    "worse": "The winner is worse than the starting design, so keep that.",
    "uncompared": "The starting design gave no figure to compare the winner with.",
}
_WITHOUT_ADVICE = {
    "within_noise": "The difference is within noise.",
    "worse": "The winner is worse than the starting design.",
}


def label_of(name: str) -> str:
    return METRICS[name].label if name in METRICS else name


def scale_of(name: str) -> float:
    return 100 if name in METRICS and METRICS[name].unit == "%" else 1


def amount(name: str, value: float | None, interval: Sequence[float] | None = None, change: bool = False) -> str:
    """A metric's or a key's value, or with `change` a difference of two, with its unit and any interval."""
    if value is None:
        return "–"
    unit = METRICS[name].unit if name in METRICS else ""
    unit = " points" if change and unit == "%" else unit if unit in ("%", "°", "") else f" {unit}"
    digits = 4 if scale_of(name) > 1 and not change and value > 0.1 else 3
    mean, *ends = (
        f"{float(f'{each * scale_of(name):.{digits}g}'):{'+' if change else ''}zg}"
        for each in (value, *(interval or ()))
    )
    return f"{mean}{unit}" + (f" ({ends[0]} to {ends[1]})" if ends else "")


def spread(name: str, value: float | None) -> str:
    return amount(name, value, change=True).lstrip("+")


def figure_of(design: Mapping[str, Any], name: str) -> str:
    return amount(name, design[name], design[f"{name}_interval"])


def bound_text(requirement: Mapping[str, Any]) -> str:
    metric = requirement["metric"]
    return f"{label_of(metric)} {requirement['relation']} {amount(metric, requirement['bound'])}"


def aimed_metrics(result: SearchResult) -> list[str]:
    names = [goal["name"] for goal in result.goals] + [each["metric"] for each in result.requirements]
    return [name for name in dict.fromkeys(names) if name in METRICS]


def comparison_table(result: SearchResult) -> Table:
    designs = [result.start or {}, result.best or {}]
    rows = [[key, *(_setting(design["values"][key]) for design in designs)] for key in result.vary]
    flown = _OF_A_CLOSED_LOOP if designs[1].get("leader_error_m") is not None else ()
    shown = dict.fromkeys([*aimed_metrics(result), *result.side_effects, "success", *flown])
    rows += [[label_of(name), *(figure_of(design, name) for design in designs)] for name in shown]
    rows += [
        [bound_text(each), *(_check_text(design, index) for design in designs)]
        for index, each in enumerate(result.requirements)
    ]
    return ["", "start", "winner"], rows


def _setting(value: Any) -> str:
    return "default" if value is None else f"{value:.12g}" if isinstance(value, float) else value_text(value)


def _check_text(design: Mapping[str, Any], index: int) -> str:
    check = design["requirements"][index]
    return f"{check['state']}; {check['runs_within']} of {design['seeds']} runs"


def front_table(result: SearchResult, narrow: bool = False) -> Table:
    """A `narrow` one has only the goals, and whether the requirements are met."""
    goals = [goal["name"] for goal in result.goals]
    metrics = [name for name in aimed_metrics(result) if name in goals or not narrow]
    keys = [key for key in result.vary if key in goals or not narrow]
    rows = [
        [
            design["file"],
            *(_setting(design["values"][key]) for key in keys),
            *(figure_of(design, name) for name in metrics),
            *(check["state"] for check in design["requirements"]),
        ]
        for design in sorted(result.front, key=lambda design: design["values"].get(goals[0], design.get(goals[0])) or 0)
    ]
    return ["file", *keys, *map(label_of, metrics), *map(bound_text, result.requirements)], rows


def leader_text(result: SearchResult) -> str:
    if result.leader is None:
        return "no design has finished yet"
    trial = result.trials[result.leader]
    figures = ", ".join(f"{label_of(name)} {amount(name, trial['means'][name])}" for name in aimed_metrics(result))
    which = "best" if trial["meets"] else "nearest to the requirements"
    return f"{which} so far: {figures}, at {describe(trial['values'])}"


def search_findings(result: SearchResult) -> list[str]:
    """The verdict comes first."""
    states = Counter(trial["state"] for trial in result.trials)
    course = (
        f"Of {len(result.trials)} designs in {result.runs} runs, {states['finished']} ran every seed, "
        f"{states['dropped']} were dropped early and {states['failed']} could not be judged."
    )
    failures = [trial for trial in result.trials if trial["error"]][:1]
    ending = [course, *(f"The first of those had {describe(each['values'])}. {each['error']}" for each in failures)]
    if not (result.best and result.start):
        return [
            "The search is incomplete; run it again to resume.",
            f"On its own seeds, {leader_text(result)}.",
            *ending,
        ]
    fresh = f"The figures are means of {len(result.fresh_seeds)} seeds that the search never saw, with 95% intervals."
    return [_verdict(result, result.best, result.start), *_details(result, result.best, result.start), fresh, *ending]


def _bounds(design: Mapping[str, Any], state: str) -> str:
    return " and ".join(bound_text(check) for check in design["requirements"] if check["state"] == state)


def _verdict(result: SearchResult, best: Mapping[str, Any], start: Mapping[str, Any]) -> str:
    if result.verdict == "unmet":
        if not result.trials[best["trial"]]["meets"]:
            return (
                f"No design met the requirements. The nearest misses {_bounds(best, 'missed')}. "
                "Relax that, widen the ranges or vary other keys."
            )
        return (
            f"No design met the requirements on fresh seeds, where the winner misses {_bounds(best, 'missed')}. "
            "Search again with more --seeds, or with a stricter bound than you need."
        )
    if result.verdict == "uncompared":
        return _VERDICTS["uncompared"]
    finding = _finding(result, best, start)
    if best["trusted"] and not _may_hide_a_gain(result, start):
        return finding
    if best["values"] != start["values"]:
        finding = _WITHOUT_ADVICE.get(result.verdict or "", finding)
    cure = "more --fresh-seeds" if best["trusted"] else f"--fresh-seeds {best['seeds_needed']}"
    return (
        "There are too few seeds to tell whether to change the design. "
        f"On these {best['runs']}, {finding[0].lower()}{finding[1:]} Run it again with {cure}."
    )


def _may_hide_a_gain(result: SearchResult, start: Mapping[str, Any]) -> bool:
    """Return whether a difference that is within noise has an interval so wide that it also allows a notable gain."""
    for goal, gain in zip(result.goals, result.gains, strict=True):
        if result.verdict == "within_noise" and gain["interval"]:
            greatest_gain = gain["interval"][1] if goal["maximise"] else -gain["interval"][0]
            if greatest_gain > _NOTABLE_GAIN * (start.get(goal["name"]) or 0):
                return True
    return False


def _finding(result: SearchResult, best: Mapping[str, Any], start: Mapping[str, Any]) -> str:
    if best["values"] == start["values"]:
        return "No design beat the starting one."
    if missed := _bounds(start, "missed"):
        price = " That comes at a price." if result.verdict == "trade_off" else ""
        return f"The winner meets the requirements, where the starting design misses {missed}.{price}"
    return _VERDICTS[result.verdict or ""]


def _details(result: SearchResult, best: Mapping[str, Any], start: Mapping[str, Any]) -> Iterator[str]:
    for gain in result.gains if best["values"] != start["values"] else ():
        if gain["change"] is not None:
            state = {"tie": "within noise", "better": "a gain", "worse": "a loss"}[gain["state"]]
            change = amount(gain["goal"], gain["change"], gain["interval"], change=True)
            yield f"Its {label_of(gain['goal'])} differs by {change}, which is {state}."
    if unsure := _bounds(best, "unsure"):
        yield f"Its mean meets {unsure}, but too narrowly to be sure."
    if result.side_effects:
        labels = " and ".join(map(label_of, result.side_effects))
        yield f"It is worse than the start in {labels}. If that matters, add a --require."
    if best["collisions"] and "collisions" not in aimed_metrics(result):
        yield "Some of its runs had collisions. To rule them out, add --require 'collisions<=0'."


def sensitivity_table(result: SensitivityResult) -> Table:
    rows = [
        [
            *([row["key"], _setting(row["value"])] if index == 0 else ["", ""]),
            _setting(end["value"]),
            amount(result.metric, end["change"], end["interval"], change=True)
            if end["change"] != 0 or any(end["interval"] or ())
            else "none",
            "*" if end["clear"] else "",
        ]
        for row in result.keys
        for index, end in enumerate(row["ends"])
    ]
    return ["key", "from", "to", f"change in {label_of(result.metric)}", ""], rows


def sensitivity_findings(result: SensitivityResult) -> Iterator[str]:
    if not result.baseline:
        yield "The study is incomplete; run it again to resume."
        return
    metric, label = result.metric, label_of(result.metric)
    noise = spread(metric, result.seed_noise)
    yield (
        f"As the scenario stands, {label} is {figure_of(result.baseline, metric)} over {len(result.seeds)} seeds, "
        f"and it scatters by {noise} from seed to seed."
    )
    for row in result.keys:
        for end in (end for end in row["ends"] if end["change"] is None):
            yield f"With {row['key']} at {_setting(end['value'])}, there is no {label}. {row['how'] or ''}".strip()
    clear = [row for row in result.keys if row["clear"]]
    for place, row in enumerate(clear[:_MEASURE_FIRST]):
        end = max((end for end in row["ends"] if end["clear"]), key=lambda end: abs(end["change"]))
        small = ", less than the seeds do" if abs(end["change"]) < (result.seed_noise or 0) else ""
        yield (
            f"{'Then' if place else 'Measure'} {row['key']}{'' if place else ' first'}: at {_setting(end['value'])} it "
            f"moves {label} by {amount(metric, end['change'], change=True)}{small}. {row['how'] or ''}"
        ).strip()
    if not clear:
        yield f"No key moves {label} beyond what these seeds can tell from noise."
    least = max(result.seed_noise or 0, clear[0]["effect"] if clear else 0)
    if doubtful := [row for row in result.keys if not row["clear"] and (row["effect"] or 0) > least][:_MEASURE_FIRST]:
        yield f"These may matter, but it takes more --seeds to tell: {', '.join(row['key'] for row in doubtful)}."
        if not clear and doubtful[0]["how"]:
            yield f"The likeliest is {doubtful[0]['key']}. {doubtful[0]['how']}"
    if result.unused:
        yield f"{len(result.unused)} of the guesses play no part in this scenario, and were not run."
