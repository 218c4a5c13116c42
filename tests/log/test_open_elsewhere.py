import h5py
import pytest
from scenes import logged, pair

import swarmtwin


@pytest.mark.parametrize("options", [{}, {"mode": "r+"}, {"locking": False}])
def test_a_log_that_h5py_has_open_gives_the_same_result(options):
    result = logged(pair(duration_s=0.3)).result
    with h5py.File("run.h5", **options):
        assert swarmtwin.open_log("run.h5").result == result


def test_h5py_opens_a_log_that_is_being_read_in_pieces():
    pieces = logged(pair(duration_s=0.3)).chunks("poses")
    rows = next(pieces)
    with h5py.File("run.h5") as file:
        assert len(file["poses"]) == len(rows)
