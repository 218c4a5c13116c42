from pathlib import Path

import numpy as np
import pytest
from scenes import logged, rows_of, small

import swarmtwin
from swarmtwin import InputError
from swarmtwin.behaviours import Flock, Formation, Restrained
from swarmtwin.estimators import Filter
from swarmtwin.report.page.player_data import player_data


def tables(plugins=(), workers=1, names=("commands", "estimates", "flight"), **changes):
    log = logged(small(duration_s=3, **changes), plugins=plugins, workers=workers, force=True)
    return [np.sort(log.table(name), order="time_s", kind="stable").tobytes() for name in names]


@pytest.mark.parametrize("law", [Formation, Restrained, Flock])
def test_subclasses_that_add_nothing_fly_the_same_flight_to_the_last_bit(law):
    mine = {"control.behaviour": "mine", "estimation.estimator": "own"}
    built_in = tables(**{"control.behaviour": law.__name__})
    assert tables([type("Mine", (law,), {}), type("Own", (Filter,), {})], **mine) == built_in


class Wrapper:
    def __init__(self, setup):
        self.law = Formation(setup)

    def command(self, time_s, own, neighbours):
        return self.law.command(time_s, own, neighbours[::-1].copy()[::-1])  # no longer one block of memory


def test_the_prior_follows_keeps_shape_unless_expect_shape_overrides_it():
    with_prior, without = tables(), tables(**{"estimation.expect_shape": False})
    wrapped = {"control.behaviour": "wrapper"}
    assert with_prior != without
    assert tables([Wrapper], **wrapped) == without
    assert tables([Wrapper], **wrapped, **{"estimation.expect_shape": True}) == with_prior
    assert tables([type("Wrapper", (Wrapper,), {"keeps_shape": True})], **wrapped) == with_prior


def test_a_stepped_run_that_asks_for_the_prior_flies_the_built_in_flight():
    with swarmtwin.SteppedRun(small(duration_s=3, **{"estimation.expect_shape": True})) as run:
        laws = {uav: Formation(setup) for uav, setup in run.setups.items()}
        while not run.done:
            for estimate in run.advance():
                run.answer(estimate, laws[estimate.uav].command(estimate.time_s, *estimate))
    assert run.close().flight == swarmtwin.run(small(duration_s=3)).flight


def test_a_subclass_has_options_of_its_own_and_those_of_the_built_in_law_are_still_checked():
    class Mine(Formation):
        def __init__(self, setup):
            super().__init__(setup)
            setup.vehicle.record(**setup.options)

    own = {"control.behaviour": "mine", "control.options.gain": 0.5, "control.options_for.Mine.boost": 2}
    records = logged(small(**own), plugins=[Mine]).table("records")
    assert set(records[["name", "value"]].tolist()) == {("gain", 0.5), ("boost", 2)}
    assert swarmtwin.check(small(**own | {"control.behaviour": "formation"}), plugins=[Mine]) == []
    assert "Did you mean mine?" in swarmtwin.check(small(**{"control.options_for.mien.a": 1}), plugins=[Mine])[0]
    with pytest.raises(InputError, match=r"control\.options\.gain is -1"):
        swarmtwin.check(small(**own | {"control.options.gain": -1}), plugins=[Mine])


def test_a_subclass_does_not_take_the_name_that_it_inherits():
    class Up:
        name = "climb"

        def command(self, *_):
            return (0, 0, 1), 0

    class Down(Up):
        def command(self, *_):
            return (0, 0, -1), 0

    log = logged(small(**{"control.behaviour": "climb"}), plugins=[Up, Down])
    assert log.table("commands")["velocity_mps"][0, 2] == 1


def test_a_built_in_law_refuses_a_neighbour_that_is_not_in_the_swarm():
    class Mine(Formation):
        def command(self, time_s, own, neighbours):
            neighbours.uav += 7
            return super().command(time_s, own, neighbours)

    with pytest.raises(InputError, match="each uav must be from 0 to 2"):
        swarmtwin.run(small(**{"control.behaviour": "mine"}), plugins=[Mine])


class Noisy:
    def __init__(self, setup):
        self.vehicle, self.rng = setup.vehicle, setup.rng

    def command(self, time_s, own, neighbours):
        self.vehicle.record(now=time_s, σ=self.rng.random(), seen=np.int32(len(neighbours)))
        return self.rng.normal(size=3), 0

    def estimate(self, time_s, own, sightings):
        self.vehicle.record(estimated=self.rng.random())
        return []


NOISY = {"control.behaviour": "noisy", "estimation.estimator": "noisy"}


def test_records_and_random_draws_are_the_same_on_any_number_of_workers_and_differ_by_seed_uav_and_stage():
    names = ("records", "commands")
    assert tables([Noisy], 2, names, **NOISY) == tables([Noisy], 1, names, **NOISY)
    logs = [logged(small(seed=seed, **NOISY), f"{seed}.h5", plugins=[Noisy]).table("records") for seed in (1, 2)]
    draws = [value for rows in logs for name, value in rows[["name", "value"]].tolist() if name in ("σ", "estimated")]
    assert len(set(draws)) == len(draws) > 150


def test_records_reach_the_columns_the_export_the_figure_and_the_player(command):
    log = logged(small(**NOISY), plugins=[Noisy])
    columns = log.columns("records")
    now = columns["name"] == "now"
    assert list(columns) == ["time_s", "uav", "name", "value"]
    assert columns["time_s"][now].tolist() == columns["value"][now].tolist() != []
    assert command("export run.h5 --out tables").status == 0
    assert [row["name"] for row in rows_of("tables/records.csv")] == columns["name"].tolist()
    (axes,) = swarmtwin.figures.records(log, ["σ"], [2]).axes
    assert (
        axes.lines[0].get_ydata().tolist()
        == columns["value"][(columns["name"] == "σ") & (columns["uav"] == 2)].tolist()
    )
    assert player_data(log)["records"]["names"] == ["estimated", *["estimated", "now", "seen", "σ"] * 2]
    assert command("report run.h5").status == 0
    assert "Recorded values" in Path("run.html").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("record(x='1')", "x must be one finite number, not '1'"),
        ("record(x=None)", "x must be one finite number"),
        ("record(x=float('nan'))", "x must be one finite number, not nan"),
        ("record(x=own.velocity_mps)", "not an array of shape (3,)"),
        ("record(**{'n' * 33: 1})", "1 to 32 bytes"),
        ("record(**{f'{time_s}{k}': 1 for k in range(9)})", "under 64 names"),
        ("[record(x=k) for k in range(257)]", "256 values for each estimate"),
    ],
)
def test_a_bad_record_names_the_line_and_the_limit(command, line, words):
    Path("p.py").write_text(
        "class Mine:\n    def __init__(self, setup): self.record = setup.vehicle.record\n"
        f"    def command(self, time_s, own, seen):\n"
        f"        record = self.record; {line}\n        return [0, 0, 0], 0\n"
    )
    refusal = command("run hold11 --set swarm.size=2 --set control.behaviour=mine --plugin p.py --out r.h5").refusal
    assert ("p.py:4" in refusal, words in refusal) == (True, True), refusal
