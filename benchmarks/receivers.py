"""Each tracker with each classifier on still, cruising and agile flights: the tables in docs/receivers.md."""

import tempfile

import swarmtwin
from swarmtwin.onboard.receiver.registry import BUILT_IN
from swarmtwin.report.words import metric_text

FLIGHTS = {
    "still": ("formation11", {"swarm.path": None, "duration_s": 20}),
    "cruising": ("formation11", {"duration_s": 20}),
    "agile": ("agile", {}),
}
# Real cameras and LED boards are set to these rates, so every link slips about every 176 frames.
CLOCKS = {"clock.rate_hz": 59.9, "clock.led_hz": 60.241}
METRICS = ("success", "wrong_id", "identification_time_s")


def main() -> None:
    stages = {f"receiver.{kind}": list(BUILT_IN[kind]) for kind in ("tracker", "classifier")}
    print("| flight | tracker | classifier | success | wrong ID | median ID time |\n|---|---|---|---|---|---|")
    for flight, (name, changes) in FLIGHTS.items():
        with tempfile.TemporaryDirectory() as folder:
            result = swarmtwin.sweep(swarmtwin.load_scenario(name, changes | CLOCKS), folder, stages, seeds=5)
        for point in result.points:
            cells = [flight, *point["values"].values(), *(metric_text(point, metric) for metric in METRICS)]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
