import os
import resource
import signal
from pathlib import Path

import pytest
from scenes import logged, pair, spawn, wait_for

LONG_RUN = "run indoor_pair --set duration_s=80000 --out run.h5"


def start_long_run(**options):
    process = spawn(LONG_RUN, **options)
    # Rows have been flushed once the draft outgrows its description.
    wait_for(lambda: any(draft.stat().st_size > 60_000 for draft in Path().glob("run.h5.*.partial")))
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_a_valid_incomplete_log(command, number):
    process = start_long_run(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler))
    process.send_signal(number)
    _, errors = process.communicate()
    assert process.returncode == 130
    assert "Traceback" not in errors
    shown = command("show run.h5 --json").json
    assert shown["complete"] is False
    assert shown["links"][0]["frames"] == pytest.approx(60 * shown["duration_s"], abs=2)
    assert command("report run.h5").status == 0
    assert "This run is incomplete" in Path("run.html").read_text()


def test_a_second_run_is_refused_and_a_killed_one_is_explained(command):
    process = start_long_run()
    try:
        assert "being written by another run" in command(f"{LONG_RUN} --force").refusal
        assert "still being written" in command("show run.h5").refusal
    finally:
        process.kill()
        process.communicate()
    assert "killed" in command("show run.h5").refusal
    draft = command("show --json", next(Path().glob("*.partial")))
    assert "cut off" in draft.refusal if draft.status else draft.json["complete"] is False
    assert command("run indoor_pair --set duration_s=0.2 --out run.h5 --json").json["complete"]


def test_a_full_disk_harms_no_earlier_result(command):
    earlier = logged(pair(duration_s=0.2)).path.read_bytes()
    process = spawn(
        f"{LONG_RUN} --force", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))
    )
    _, errors = process.communicate()
    assert process.returncode == 2
    assert "run.h5 cannot be written" in errors
    assert "Traceback" not in errors
    assert Path("run.h5").read_bytes() == earlier
    Path("run.h5").unlink()
    assert "the disk was full" in command("show run.h5").refusal


@pytest.mark.parametrize(
    "line",
    [
        "run indoor_pair --set duration_s=0.1 --out taken.png",
        "report run.h5 --out taken.png",
        "coverage indoor_pair --out taken.png",
        "frames run.h5 --count 1 --gif taken.png",
        "dict design --length 7 --distance 1 --out taken.png",
        "init taken.png",
        "frames run.h5 --count 1 --out .",
        "export run.h5 --out .",
    ],
)
def test_nothing_is_overwritten_without_force(command, line):
    logged(pair(duration_s=0.2))
    precious = [Path(name) for name in ("taken.png", "frame_000000.png", "links.csv")]
    for path in precious:
        path.write_text("precious")
    before = set(Path().iterdir())
    assert "already exists" in command(line).refusal
    assert set(Path().iterdir()) == before
    assert all(path.read_text() == "precious" for path in precious)
    assert command(f"{line} --force").status == 0
    assert sum(path.read_bytes() != b"precious" for path in precious) == 1


def test_an_unwritable_destination_is_found_before_the_run(command):
    Path("file").touch()
    assert (
        "file/run.h5 cannot be written" in command("run indoor_pair --set duration_s=80000 --out file/run.h5").refusal
    )
    assert "not a plain file" in command(f"run indoor_pair --force --out {os.devnull}").refusal
