"""What every estimator is given, and how it is scored, logged and shown."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scenes import located_pair, logged

import swarmtwin
from swarmtwin.engine.instruments import instruments_of, velocity_error
from swarmtwin.estimators import Filter


class Fixed:
    """Says that the other UAV is 4.5 m to the left, give or take 0.3 m."""

    def __init__(self, setup):
        self.other = 1 - setup.uav

    def estimate(self, time_s, own, sightings):
        return [{"uav": self.other, "position_m": [0, 4.5, 0], "covariance_m2": 0.09 * np.eye(3)}] * (time_s > 1)


def test_a_plug_in_is_scored_by_the_definitions():
    """UAV 0 is 10% short and within its ellipsoid. UAV 1 looks the wrong way."""
    found = swarmtwin.run(located_pair((0, 5, 5), 0, estimation__estimator="fixed"), plugins=[Fixed]).estimation
    assert found.range_error == pytest.approx(0.1, rel=0.005)
    assert (found.ghosts, found.coverage) == (0.5, 0.5)
    assert found.located == pytest.approx(0.25, abs=0.03)
    assert found.first_estimate_s is None


def spy(scenario):
    calls = []

    class Spy:
        def __init__(self, setup):
            self.uav = setup.uav

        def estimate(self, time_s, own, sightings):
            calls.extend([(time_s, own, sightings)] * (self.uav == 0))
            return []

    swarmtwin.run(scenario.changed({"estimation.estimator": "spy"}), plugins=[Spy])
    return calls


def test_a_plug_in_gets_each_tracks_pixel_and_ray_at_the_rate_asked_for():
    exact = dict.fromkeys(["mount_deg", "lens_px", "attitude_deg"], 0)
    led = {"layout": [{"position_m": [0, 0, 0.3], "kind": "omni"}], "power_mw": 1000}
    calls = spy(located_pair((1, 5, 6), 0, leds=led, estimation__errors=exact, estimation__rate_hz=10))
    sightings = np.concatenate([each[2] for each in calls])
    direction = np.array([1, 5, 1.3]) - [0.03, 0.10, 0.06]
    assert len(calls) == 20
    assert set(sightings["id"]) == {-1, 4}
    np.testing.assert_allclose(sightings["ray"], [direction / np.linalg.norm(direction)] * len(sightings), atol=1e-3)


def test_the_errors_of_tilt_and_velocity_have_their_sizes_and_wander_slowly():
    instruments = instruments_of(swarmtwin.build_scenario({"swarm": {"size": 400}}).settings)
    now, soon, later = (np.array([velocity_error(each, t) for each in instruments]) for t in (0.0, 0.2, 300.0))
    assert now.std() == pytest.approx(0.1, rel=0.1)
    assert (now - soon).std() < 0.015
    assert (now - later).std() == pytest.approx(0.1 * 2**0.5, rel=0.1)
    tilts = [spy(located_pair((0, 5, 5), 0, duration_s=0.1, seed=seed))[0][1] for seed in range(15)]
    assert np.degrees([(own.roll_rad, own.pitch_rad) for own in tilts]).std() == pytest.approx(0.5, rel=0.35)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"position_m": [0, np.nan, 0]}, "position_m must be finite"),
        ({"covariance_m2": np.zeros((3, 3))}, "positive definite"),
        ({"uav": 7}, "another UAV's number"),
        ({"speed": 1}, "speed"),
    ],
)
def test_a_bad_estimate_names_the_plug_in_and_the_time(change, words):
    class Bad(Fixed):
        def estimate(self, *given):
            return [row | change for row in super().estimate(*given)]

    with pytest.raises(swarmtwin.InputError, match=rf"plug-in bad, on UAV \d at 1\.0\d s.*{words}"):
        swarmtwin.run(located_pair((0, 5, 5), 0, estimation__estimator="bad"), plugins=[Bad])


def test_estimating_changes_no_link_and_is_the_same_on_two_workers():
    scenario = swarmtwin.load_scenario("locate11", {"duration_s": 1.5})
    alone, shared = logged(scenario, "a.h5"), logged(scenario, "b.h5", workers=2)
    without = swarmtwin.run(scenario.changed({"estimation.estimator": "none"}))
    assert (without.links, without.estimation) == (alone.result.links, None)
    assert alone.result.estimation.estimates > 100
    for name in ("estimates", "estimate_frames", "first_estimates"):
        assert alone.table(name).tobytes() == shared.table(name).tobytes()


def test_the_figures_reach_the_summary_json_report_export_and_sweep(command):
    line = "locate11 --set swarm.size=3 --set duration_s=2"
    live = command(f"run {line} --out run.h5 --json").json["estimation"]
    assert command("show run.h5 --json").json["estimation"] == live
    assert f"{live['located']:.1%}" in command("show run.h5").out
    assert command("report run.h5 --figures figures").status == 0
    assert {"estimation", "honesty", "estimate"} <= {path.stem for path in Path("figures").iterdir()}
    assert command("export run.h5 --out tables").status == 0
    rows = list(csv.DictReader(Path("tables/estimates.csv").read_text().splitlines()))
    assert len(rows) == live["estimates"]
    assert float(rows[0]["covariance_xx_m2"]) > 0
    assert command(f"sweep {line} --seeds 1 --out sweep --json").json["points"][0]["located"] == live["located"]
    assert "range_error_p95" in Path("sweep/results.csv").read_text()


def test_the_errors_of_heading_gyro_and_height_have_their_sizes_and_can_be_understated():
    errors = {"heading_deg": 5, "gyro_dps": 1, "height_m": 0.25}
    still = located_pair((0, 5, 5), 0, duration_s=0.1, estimation__errors=errors, estimation__understated=2)
    owns = [spy(still.changed({"seed": seed}))[0][1] for seed in range(25)]
    assert np.degrees([own.turned_rad for own in owns]).std() == pytest.approx(10, rel=0.35)
    assert np.degrees([own.turn_rate_rps for own in owns]).std() == pytest.approx(2, rel=0.35)
    assert np.std([own.height_m for own in owns]) == pytest.approx(0.5, rel=0.35)


def test_the_estimator_is_not_told_of_understated_errors():
    told = []

    class Told(Filter):
        def __init__(self, setup):
            super().__init__(setup)
            told.append(setup.errors)

    pair = located_pair((0, 5, 5), 45, estimation__estimator="Told")
    honest, misled = (
        logged(pair.changed({"estimation.understated": factor}), force=True, plugins=[Told]).table("estimates")
        for factor in (1, 4)
    )
    assert told == [pair.settings.estimation.errors] * 4
    errors_m = [
        np.linalg.norm(rows["position_m"] - rows["true_position_m"], axis=1).mean() for rows in (honest, misled)
    ]
    assert errors_m[1] > 2 * errors_m[0]


class WrongAtFirst(Fixed):
    """Until 0.5 s it has the other UAV on the wrong side."""

    def estimate(self, time_s, own, sightings):
        left_m = 5 if (time_s > 0.5) == self.other else -5
        return [{"uav": self.other, "position_m": [0, left_m, 0], "covariance_m2": np.eye(3)}]


def test_the_first_estimate_is_the_first_that_points_at_its_target():
    scenario = located_pair((0, 5, 5), 0, estimation__estimator="WrongAtFirst")
    assert swarmtwin.run(scenario, plugins=[WrongAtFirst]).estimation.first_estimate_s == pytest.approx(0.5, abs=0.06)
