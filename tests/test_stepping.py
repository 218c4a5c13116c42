import time
from pathlib import Path

import pytest
from numba.core import event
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


@pytest.mark.parametrize(
    "changes", [{}, {"control.latency_s": 0}, {"control.latency_s": 0.31}, {"estimation.rate_hz": 60}], ids=str
)
def test_answering_each_estimate_gives_exactly_the_flight_of_a_behaviour(changes):
    class Chase:
        def command(self, time_s, own, neighbours):
            return neighbours.position_m.sum(axis=0) / 9 - own.velocity_mps / 2, time_s

    scenario = small(**changes, **{"control.behaviour": "chase"})
    swarmtwin.run(scenario, "own.h5", plugins=[Chase])
    with swarmtwin.SteppedRun(scenario, "run.h5", plugins=[Chase], followers=[2]) as run:
        while not run.done:
            for estimate in run.advance():
                assert run.answer(estimate, Chase().command(estimate.time_s, *estimate))
    stepped, own = (swarmtwin.open_log(name).table("poses") for name in ("run.h5", "own.h5"))
    assert stepped.tobytes() == own.tobytes()


@pytest.mark.parametrize(("frames", "shape"), [("tracks", (0, 0)), ("images", (480, 752))])
def test_observations_have_each_frame_once_as_a_replay_has_it_but_without_the_truth(frames, shape):
    with swarmtwin.SteppedRun(small(duration_s=0.3), "run.h5", frames=frames) as run:
        given = [frame for _ in range(6) for frame in run.step({})[1].frames["left"]]
    replayed = list(swarmtwin.frames(swarmtwin.open_log("run.h5"), 1, "left"))
    assert any(len(frame.spots) for frame in given)
    for ours, theirs in zip(given, replayed, strict=True):
        assert (ours.spots.tolist(), ours.tracks.tolist()) == (theirs.spots.tolist(), theirs.tracks.tolist())
        assert (ours.image.shape, len(ours.truth)) == (shape, 0)


def test_a_run_that_is_never_closed_keeps_its_log():
    run = swarmtwin.SteppedRun(small(), "run.h5")
    run.step({})
    del run
    assert [path.name for path in Path().iterdir()] == ["run.h5"]
    assert swarmtwin.open_log("run.h5").result.duration_s == 0.05


def test_wall_time_leaves_out_compiling(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now_s[0])
    monkeypatch.setattr(event, "timer", lambda: now_s[0])
    with swarmtwin.SteppedRun(small()) as run:
        now_s[0] += 2
        with event.trigger_event("numba:compile", data={"dispatcher": None}):
            now_s[0] += 100
    assert run.close().wall_s == 2
