import numpy as np
import pytest
from scenes import pair

from swarmtwin.probes.coverage import coverage_of


def test_the_three_cameras_cover_the_horizon_and_nine_tenths_of_the_sphere():
    coverage = coverage_of(pair(), 0)
    assert coverage.seeing[np.abs(coverage.elevation_deg) < 1].all()
    assert coverage.share(coverage.in_view) == pytest.approx(0.9, abs=0.01)
    assert coverage.share(coverage.seeing) < coverage.share(coverage.in_view)
