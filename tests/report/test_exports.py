import numpy as np
from PIL import Image
from scenes import logged, pair, rows_of

import swarmtwin


def test_frames_replay_a_log_with_overlays_and_a_gif(command):
    scenario = pair(duration_s=0.5)
    logged(scenario)
    command("frames run.h5 --start 0.3 --count 4 --out raw")
    np.testing.assert_array_equal(
        Image.open("raw/frame_000018.png"), next(swarmtwin.frames(scenario, start_s=0.3)).image
    )
    command("frames run.h5 --start 0.3 --count 4 --overlay --gif a.gif")
    with Image.open("a.gif") as animation:
        assert animation.n_frames == 4
        assert (np.array(animation.convert("RGB"))[440:520, 500:650] == (255, 200, 0)).all(axis=2).any()
    assert "Did you mean left?" in command("frames run.h5 --camera lefft --out x").refusal
    assert "no UAV 2" in command("frames run.h5 --uav 2 --out x").refusal


def test_exports_hold_the_logs_values_and_poses_fly_again(command):
    log = logged(swarmtwin.load_scenario("crossing", {"duration_s": 2}))
    command("export run.h5 --out e")
    assert [float(row["success"]) for row in rows_of("e/links.csv")] == [link.success for link in log.result.links]
    assert len(rows_of("e/tracks.csv")) == len(log.table("tracks"))
    command("export run.h5 --format TUM --out e")
    again = logged(
        pair(duration_s=1.9, swarm__uavs__1={"ids": [0], "path": {"file": "e/uav2.txt", "attitude": "recorded"}}),
        "again.h5",
    ).table("poses")[1::2]
    original = log.table("poses")[2::4][: len(again)]
    for column in ("position_m", "attitude"):
        np.testing.assert_allclose(again[column], original[column], atol=1e-4)


def test_a_sweep_exports_its_points_and_runs(command):
    swarmtwin.sweep(pair(duration_s=0.2), "d", {"camera.exposure_us": [300, 500]}, 2, workers=1)
    command("export d --out e")
    assert [row["camera.exposure_us"] for row in rows_of("e/points.csv")] == ["300", "500"]
    assert [row["seed"] for row in rows_of("e/runs.csv")] == ["1", "2", "1", "2"]
