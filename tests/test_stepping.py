import pytest
from scenes import small

import swarmtwin


def test_a_stepped_run_takes_commands_gives_neighbours_and_logs():
    with swarmtwin.SteppedRun(small(**{"duration_s": 3, "swarm.path": None}), "run.h5") as run:
        start = run.positions_m
        while not run.done:
            seen = run.step({1: ([0, 0, 1], 0)})
        moved = run.positions_m - start
    assert moved[:, 2] == pytest.approx([0, 2.5, 0], abs=0.5)
    assert seen[2].neighbours.uav.tolist() == [0, 1]
    assert seen[2].neighbours.position_m[1] == pytest.approx((start + moved)[1] - (start + moved)[2], abs=0.8)
    log = swarmtwin.open_log("run.h5")
    assert (log.result.complete, len(log.table("commands"))) == (True, 60)
    assert log.result.flight == run.close().flight
    assert next(swarmtwin.frames(log, 1, start_s=2.9)).image.shape == (480, 752)


@pytest.mark.parametrize(("commands", "words"), [({0: ([0, 0, 0], 0)}, "followers"), ({1: [1, 2, 3]}, "a turn rate")])
def test_a_wrong_command_is_refused(commands, words):
    with swarmtwin.SteppedRun(small()) as run, pytest.raises(swarmtwin.InputError, match=words):
        run.step(commands)
