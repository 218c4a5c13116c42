"""What the flights with each cure say of a split or a collision: its cause, and what helps."""

import shlex
from typing import NamedTuple

from swarmtwin.probes.cures import SIGHT, Cure
from swarmtwin.probes.trials import Tested, Trials
from swarmtwin.report.explanation.account import Account, commonest_loss
from swarmtwin.report.explanation.lead_up import LeadUp
from swarmtwin.report.prose import counted, listed
from swarmtwin.scenario.changes import typed
from swarmtwin.scenario.surroundings import Fault
from swarmtwin.scoring.results import struck_by


class Verdict(NamedTuple):
    cause: str
    culprit: str
    why: str
    advice: str


def apart_from_the_start(range_m: float) -> Verdict:
    why = f"No UAV of one group starts within {range_m:g} m of the other."
    return Verdict("start", "the start", why, "Start them closer, or raise scoring.range_m.")


def untested(reason: str) -> Verdict:
    return Verdict("unknown", "not tested", f"No cure was tried. {reason}", "That is not known.")


def verdict_of(trials: Trials, event: str, lead_up: LeadUp, account: Account) -> Verdict:
    came = f"Flown again unchanged, it had a {event} on {trials.events} of {trials.flights} seeds."
    if not trials.recurs:
        came += " The log's own seed was not among them, so the log was written by other code."
    helpful = [each for each in trials.cures if each.works]
    if trials.events <= 1:
        advice = "One seed cannot tell a cure from chance. To see how often it happens, sweep over more seeds."
        if helpful:
            advice += f" On that seed, it did not happen with: {listed([each.cure.name for each in helpful], 'or')}."
        return Verdict("luck", "luck", f"It was bad luck. {came}", advice)
    if not trials.best:
        if not set(lead_up.pair) & set(lead_up.settings.followers):
            why = f"The given paths lead there. {came} No other change removed it."
            return Verdict("paths", "the paths", why, "Change the paths, or let one of the UAVs follow.")
        advice = "No single cure helps, so it has several causes, or one that is not tried. Apply two cures at once."
        return Verdict("unknown", "not found", f"{came} None of the {len(trials.cures)} cures removed it.", advice)
    best = trials.best
    cause, culprit = _named(best.cure, lead_up, account)
    if trials.is_luck:
        came += " So luck has a large part in it, and a cure may seem to work by chance."
    why = " ".join(filter(None, [f"The cause is {culprit}.", _details(best.cure, lead_up, account), came]))
    return Verdict(cause, culprit, why, _advice(best, helpful[1:], event, trials))


def _named(cure: Cure, lead_up: LeadUp, account: Account) -> tuple[str, str]:
    """Return the cause and the culprit. Where a cure leaves open what went wrong, the log says it."""
    if cure.cause == SIGHT:
        culprit = account.finding.culprit if account.finding and not cure.undoes else cure.culprit
        return account.flaw or commonest_loss(lead_up) or "wrong_range", culprit
    if cure.culprit == "the obstacles":
        uavs, hit = lead_up.incident.one_side + lead_up.incident.other_side, lead_up.incident.collision
        if hit is not None and hit["obstacle"] >= 0:
            return "in_the_way", struck_by(hit, hit["uav"])
        struck = [each for each in lead_up.earlier_collisions if each["obstacle"] >= 0 and each["uav"] in uavs]
        return ("collision", struck_by(struck[0], struck[0]["uav"])) if struck else ("occluded", cure.culprit)
    return cure.cause, cure.culprit


def _details(cure: Cure, lead_up: LeadUp, account: Account) -> str:
    if cure.fault is not None:
        return _fault_text(lead_up.settings.faults[cure.fault])
    return account.finding.why if cure.cause == SIGHT and account.finding else ""


def _fault_text(fault: Fault) -> str:
    whose = "every UAV" if fault.uav is None else f"UAV {fault.uav}"
    when = "until" if fault.kind == "late_power_on" else "from"
    part = f", marker {fault.marker}," if fault.marker is not None else f", camera {fault.camera}," * bool(fault.camera)
    return f"That is the {fault.kind} of {whose}{part} {when} {fault.start_s:g} s."


def _advice(best: Tested, others: list[Tested], event: str, trials: Trials) -> str:
    flags = " ".join(f"--set {shlex.quote(f'{key}={typed(value)}')}" for key, value in best.cure.changes.items())
    flown = best.cure.name if best.cure.name.startswith("without") else f"with {best.cure.name}"
    advice = f"Fly it {flown}: {flags}. That removed the {event} on {best.removed} of {counted(best.flights, 'seed')}."
    if trials.others_remain:
        advice += f" Other UAVs still have a {event}, which has another cause."
    if others:
        advice += f" These also work: {listed([each.cure.name for each in others])}."
    return advice
