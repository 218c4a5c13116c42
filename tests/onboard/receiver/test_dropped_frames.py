"""A dropped frame is a bit that is missing. Only the frame times tell that from a clock's slip."""

import pytest
from scenes import pair

import swarmtwin


def success(**receiver):
    faults = [{"kind": "frame_drop", "probability": 0.2}]
    return swarmtwin.run(pair(duration_s=8, faults=faults, receiver=receiver), force=True).link(0, 1).success


@pytest.mark.parametrize("tracker", ["polynomial", "hough"])
def test_sequential_rides_through_dropped_frames(tracker):
    assert success(classifier="sequential", tracker=tracker) > 0.9


@pytest.mark.parametrize("receiver", [{"classifier": "correlation"}, {"preset": "uvdar"}])
def test_the_papers_and_uvdars_stages_keep_their_weakness(receiver):
    """They need a whole sequence without a gap, which for 7 bits or more has a chance of 0.8⁷ = 0.21 at most."""
    assert success(**receiver) < 0.6
