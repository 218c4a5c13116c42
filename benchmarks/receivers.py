"""Our receivers and those of UVDAR, in open loop: the tables in docs/receivers.md."""

import tempfile
from collections import deque
from typing import Any

import numpy as np

import swarmtwin
from swarmtwin.engine.camera_feed import camera_feeds
from swarmtwin.preparation.checks import prepare
from swarmtwin.report.prose import metric_text

# Real cameras and LED boards are set to these rates, so every link slips about every 176 frames.
CLOCKS = {"clock.rate_hz": 59.9, "clock.led_hz": 60.241}
FLIGHTS = {
    "still": ("formation11", {"swarm.path": None, "duration_s": 20}),
    "cruising": ("formation11", {"duration_s": 20}),
    "agile": ("agile", {}),
}
PRESETS = [{"preset": "uvdar"}, {"preset": "uvdar2022"}]
OURS = [{"classifier": name} for name in ("correlation", "nearest", "sequential")]
HOUGH = [{"tracker": "hough", "classifier": name} for name in ("correlation", "sequential")]
# The observer, the stretch of its left camera, and the share of right marker frames by UVDAR's own AMI and HT4D there.
REAL_CODE = {
    "formation11": (4, 10, 22, (0.59, 0.51)),
    "crossing": (0, 0, 12, (0.62, 0.47)),
    "agile": (0, 0, 12, (0.20, 0.24)),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def compare(label: str, scenario: swarmtwin.Scenario, receivers: list[dict[str, Any]], metrics: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = swarmtwin.sweep(scenario, folder, {"receiver": receivers}, seeds=5)
    for point in result.points:
        row(label, ", ".join(point["values"]["receiver"].values()), *(metric_text(point, name) for name in metrics))


def right_marker_frames(name: str, preset: str) -> float:
    """The share of visible marker frames with that marker's ID within 5 px of where it was in the last 10 frames."""
    uav, start_s, end_s, _ = REAL_CODE[name]
    # The real code was run with a window of one sequence, to which any shorter one is raised.
    receiver = {"preset": preset, "window_frames": 2}
    blueprint = prepare(swarmtwin.load_scenario(name, {"duration_s": end_s, "receiver": receiver}))
    rows, columns = blueprint.rigs[uav].lenses[0].shape
    recent: deque[dict[int, tuple[float, float]]] = deque(maxlen=10)
    right = []
    for _, frame in camera_feeds(blueprint, uav, [0], start_s, images=False):
        markers = frame.truth[frame.truth["in_range"] & ~frame.truth["occluded"]]
        recent.append({(each["uav"], each["marker"]): (each["row"], each["column"]) for each in frame.truth})
        inside = (np.abs(markers["row"] - rows / 2) < rows / 2 - 5) & (
            np.abs(markers["column"] - columns / 2) < columns / 2 - 5
        )
        for marker in markers[inside] if frame.time_s >= start_s + 0.5 else ():
            key, named = (marker["uav"], marker["marker"]), frame.tracks[frame.tracks["id"] == marker["id"]]
            places = [then[key] for then in recent if key in then]
            right.append(any((np.hypot(named["row"] - r, named["column"] - c) <= 5).any() for r, c in places))
    return float(np.mean(right))


def main() -> None:
    row("flight", "uvdar", "real AMI", "uvdar2022", "real HT4D")
    for name, (*_, (ami, ht4d)) in REAL_CODE.items():
        shares = right_marker_frames(name, "uvdar"), ami, right_marker_frames(name, "uvdar2022"), ht4d
        row(name, *(f"{share:.1%}" for share in shares))
    metrics = ["success", "marker_success", "wrong_id", "identification_time_s"]
    row("flight", "receiver", *metrics)
    for flight, (name, changes) in FLIGHTS.items():
        compare(flight, swarmtwin.load_scenario(name, changes | CLOCKS), OURS + HOUGH + PRESETS, metrics)


if __name__ == "__main__":
    main()
