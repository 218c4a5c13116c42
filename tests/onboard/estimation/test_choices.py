"""Which tracks, poses and headings the filter believes."""

import numpy as np
import pytest

from swarmtwin.foundations.arrays import boxed, record
from swarmtwin.foundations.compiled import kernel
from swarmtwin.onboard.estimation.aspect import ASPECT, note_darkness, note_heading
from swarmtwin.onboard.estimation.candidates import CANDIDATE, accepts
from swarmtwin.onboard.estimation.constellation import CONSTELLATION
from swarmtwin.onboard.estimation.gathering import gather
from swarmtwin.onboard.estimation.hypotheses import POSE_SUMMARY
from swarmtwin.onboard.estimation.motion import MOTION
from swarmtwin.onboard.estimation.trails import TRAIL


@kernel
def is_accepted(candidates, poses, constellations):
    return accepts(candidates[0], poses[0], constellations[0], 2 * np.pi)


@kernel
def show(aspects, heading, dark_share, step_s):
    note_heading(aspects[0], heading, 0.01, 2 * np.pi)
    note_darkness(aspects[0], dark_share, step_s)


@kernel
def gathered(trails, candidates, named, unnamed):
    members = np.zeros(8, np.int64)
    return members[: gather(trails, candidates[0], candidates, (named, unnamed), 0.25, 0.0, members)]


def five_metres_ahead(**fields):
    motion = record(MOTION, position_m=(5, 0, 0), range_known=True, along=0.01 * np.eye(2))
    return boxed(record(CANDIDATE, motion=motion, **fields))


@pytest.mark.parametrize(("unnamed", "range_m", "accepted"), [(0, 5, True), (0, 9, True), (1, 5, True), (1, 9, False)])
def test_a_track_without_an_id_is_used_only_if_it_bears_out_the_range(unnamed, range_m, accepted):
    pose = record(POSE_SUMMARY, centre_m=(range_m, 0, 0), variance_m2=0.01)
    pair = record(CONSTELLATION, count=2, unnamed=unnamed)
    assert is_accepted(five_metres_ahead(), boxed(pose), boxed(pair)) == accepted


def test_a_heading_that_jumps_is_doubted_until_many_have_borne_it_out():
    aspects, chances = boxed(record(ASPECT, variance=0.01, wrong_chance=0.01)), []
    for _ in range(40):
        show(aspects, 2.0, 0.0, 0.05)
        chances.append(aspects["wrong_chance"][0])
    assert chances[0] == 1 > chances[1] > 0.5
    assert chances[-1] == 0.01


def test_a_dark_arm_is_learnt_within_a_second():
    aspects = boxed(record(ASPECT, dark_chance=0.1))
    for _ in range(100):
        show(aspects, 0.0, 1.0, 0.01)
    assert aspects["dark_chance"][0] == pytest.approx(0.5 - 0.4 * np.exp(-2), abs=0.005)


@pytest.mark.parametrize("camera", [0, 1])
def test_of_two_cameras_that_see_as_many_tracks_the_one_with_their_ids_counts(camera):
    trails = np.zeros(4, TRAIL)
    trails["camera"], trails["owner"] = [camera, camera, 1 - camera, 1 - camera], [3, 3, -1, -1]
    trails["last_owner"], trails["rays"] = 3, np.array([[[1, side, 0]] for side in (0.03, -0.03, 0.03, -0.03)])
    body = five_metres_ahead(uav=3, camera=-1)
    assert sorted(gathered(trails, body, np.array([0, 1]), np.array([2, 3]))) == [0, 1]
