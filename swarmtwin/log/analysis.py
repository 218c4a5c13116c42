"""Figures that take a second pass over a log: errors, and success against geometry."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Records
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.log.reader import Log
from swarmtwin.scoring.causes import IDENTIFIED


class Errors(NamedTuple):
    """Runs of visible, unidentified frames after a link was first identified. In frames."""

    durations: IntArray
    gaps: IntArray  # from the start of one to the start of the link's next


class Profile(NamedTuple):
    """Success in bins. It is NaN in a bin with no visible frames."""

    edges: FloatArray
    success: FloatArray


def _scored_spans(log: Log) -> Iterator[Records]:
    """The links' spans after the warm-up, in pieces."""
    settings = log.scenario.settings
    skipped = np.zeros(settings.swarm.count, np.int64)
    for frames in log.chunks("frames") if settings.scoring.warm_up_s else ():
        skipped += np.bincount(frames["uav"][frames["time_s"] < settings.scoring.warm_up_s], minlength=len(skipped))
    for spans in log.chunks("links"):
        yield spans[spans["first_frame"] >= skipped[spans["observer"]]]


def errors_of(log: Log, link: tuple[int, int] | None = None) -> Errors:
    """The errors of one link, or of all."""
    uavs, never = log.scenario.settings.swarm.count, np.iinfo(np.int32).max
    keys = np.array([each.observer * uavs + each.target for each in log.result.links], np.int64)
    first_identified, pieces = np.full(len(keys), never), [np.empty((0, 3), np.int64)]
    for spans in _scored_spans(log):
        if link:
            spans = spans[(spans["observer"] == link[0]) & (spans["target"] == link[1])]
        rows = np.searchsorted(keys, spans["observer"].astype(np.int64) * uavs + spans["target"])
        identified = spans["cause"] == IDENTIFIED
        np.minimum.at(first_identified, rows[identified], spans["first_frame"][identified])
        failing = spans["visible"] & ~identified & (spans["first_frame"] > first_identified[rows])
        pieces.append(np.column_stack([rows, spans["first_frame"], spans["frames"]])[failing])
    table = np.concatenate(pieces)
    if not len(table):
        return Errors(np.empty(0, np.int64), np.empty(0, np.int64))
    rows, first, frames = table[np.lexsort((table[:, 1], table[:, 0]))].T
    starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]) | (first[1:] != (first + frames)[:-1])))
    return Errors(np.add.reduceat(frames, starts), np.diff(first[starts])[np.diff(rows[starts]) == 0])


def poses_of(log: Log) -> Records:
    """The poses as (times, UAVs)."""
    return log.table("poses").reshape(-1, log.scenario.settings.swarm.count)


def profiles_of(log: Log) -> tuple[Profile, Profile]:
    """Success against distance in metres, and against the target's bearing in degrees left of the observer's nose."""
    poses, frames = poses_of(log), log.table("frames")
    frames = frames[np.argsort(frames["uav"], kind="stable")]
    first_row = np.searchsorted(frames["uav"], np.arange(poses.shape[1]))
    edges = np.linspace(0, log.scenario.settings.scoring.range_m, 16), np.linspace(-187.5, 187.5, 26)
    visible, identified = ([np.zeros(len(each) - 1) for each in edges] for _ in range(2))
    for spans in _scored_spans(log):
        spans = spans[spans["visible"]]
        # A span lasts a quarter of a second at most, so its middle stands for all of it.
        time_s = frames["time_s"][first_row[spans["observer"]] + spans["first_frame"] + spans["frames"] // 2]
        moment = np.searchsorted(poses["time_s"][:, 0], time_s).clip(max=len(poses) - 1)
        offset = poses["position_m"][moment, spans["target"]] - poses["position_m"][moment, spans["observer"]]
        heading = headings_of(poses["attitude"][moment, spans["observer"]])
        bearing = np.degrees(np.arctan2(offset[:, 1], offset[:, 0]) - heading)
        distance = np.linalg.norm(offset, axis=1).clip(max=edges[0][-1])
        for kind, values in enumerate((distance, (bearing + 187.5) % 360 - 187.5)):
            visible[kind] += np.histogram(values, edges[kind], weights=spans["frames"].astype(float))[0]
            identified[kind] += np.histogram(
                values, edges[kind], weights=spans["frames"] * 1.0 * (spans["cause"] == IDENTIFIED)
            )[0]
    visible[1][-1], identified[1][-1] = visible[1][0], identified[1][0]  # straight behind is at both ends
    with np.errstate(invalid="ignore"):
        return Profile(edges[0], identified[0] / visible[0]), Profile(edges[1], identified[1] / visible[1])
