"""The search on runs that are a formula plus noise, so that the best design and its true mean are known."""

import json
import math
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scenes import PROJECT, pair

import swarmtwin
from swarmtwin.report.search.good_region import good_trials
from swarmtwin.report.search.page import search_page
from swarmtwin.report.search.sentences import search_findings
from swarmtwin.study.metrics import BASIC_METRICS

GAIN = {"camera.gain": "1..9"}


@pytest.fixture
def searched(monkeypatch):
    """`formula` turns the camera's keys into metrics. Success gets `noise`, and a seed's `luck`, shared by all."""

    def search(formula, vary=GAIN, noise=0.0, luck=0.0, seed=1, out="d", late=lambda _: {}, **options):
        def perform(task):
            camera = task.scenario.settings.camera
            search.made.append((camera.gain, task.seed))
            figures = dict.fromkeys(BASIC_METRICS, 0.5) | {"causes": {}, "sequence_length": 7, "warnings": []}
            figures |= formula(camera) | (late(camera) if task.seed > 8 else {})
            if "error" in figures:
                return task.failure(figures["error"])
            own = np.random.default_rng([task.seed, zlib.crc32(camera.model_dump_json().encode())])
            if figures["success"] is not None:
                figures["success"] += noise * own.normal() + luck * np.random.default_rng(task.seed).normal()
            return figures | {"point": task.point, "seed": task.seed, "provenance": {"versions": {}, "plugins": []}}

        search.made = []
        monkeypatch.setattr("swarmtwin.study.executors.perform", perform)
        return swarmtwin.optimise(pair(seed=seed), out, vary, workers=1, **{"trials": 24} | options)

    return search


def hill(camera):
    return {"success": 0.8 - 0.02 * (camera.gain - 6) ** 2}


def test_it_finds_the_top_of_a_hill_on_shared_seeds_and_drops_poor_designs_early(searched):
    result = searched(hill, luck=0.03)
    assert result.best["values"]["camera.gain"] == pytest.approx(6, abs=0.3)
    assert (result.verdict, result.start["values"]) == ("better", {"camera.gain": 1})
    gain = hill(pair(camera__gain=result.best["values"]["camera.gain"]).settings.camera)["success"] - 0.3
    assert result.gains[0]["interval"] == pytest.approx([gain, gain])  # the seeds' luck cancels in pairs
    assert (result.trials[0]["values"], result.trials[0]["state"]) == ({"camera.gain": 1}, "dropped")
    assert result.runs < 0.7 * 24 * 8 + 3 * 16
    assert len(set(searched.made)) == len(searched.made)
    assert {seed for _, seed in searched.made} == {*range(1, 25), *result.fresh_seeds}
    assert min(result.fresh_seeds) > 24
    # Dropped designs are put on the same footing as those that met every seed.
    offsets = [each["means"]["success"] + 0.02 * (each["values"]["camera.gain"] - 6) ** 2 for each in result.trials]
    assert np.ptp(offsets) < 1e-9
    assert all(abs(trial["values"]["camera.gain"] - 6) < 1.3 for trial in good_trials(result))


def test_the_interval_of_a_winner_picked_from_pure_noise_holds_its_true_mean(searched):
    results = [
        searched(lambda _: {"success": 0.5}, noise=0.1, seed=100 * repeat, out=f"d{repeat}", trials=12, seeds=2)
        for repeat in range(20)
    ]
    assert sum(low <= 0.5 <= high for low, high in (each.best["success_interval"] for each in results)) >= 18
    assert np.mean([each.trials[each.leader]["means"]["success"] for each in results]) > 0.55
    assert sum(each.verdict == "within_noise" for each in results) >= 17
    assert any("within noise" in search_findings(each)[0] for each in results)


def test_a_requirement_holds_the_winner_back_and_one_that_nothing_meets_is_said(searched):
    def formula(camera):
        return hill(camera) | {"wrong_id": camera.gain / 100}

    result = searched(formula, require="wrong_id <= 4%")
    assert 3.5 < result.best["values"]["camera.gain"] <= 4
    result = searched(formula, require="wrong_id <= 0.5%", out="e")
    assert (result.verdict, result.best["values"]) == ("unmet", {"camera.gain": 1})
    assert search_findings(result)[0].startswith("No design met the requirements")
    assert "MISSES" in Path("e/best.yaml").read_text()


def test_a_design_that_met_a_requirement_only_on_the_first_seeds_loses_the_play_off(searched):
    options = {"require": "collisions <= 0", "late": lambda camera: {"collisions": int(camera.gain > 5)}}
    result = searched(lambda camera: hill(camera) | {"collisions": 0}, {"camera.gain": [5, 6, 6.5]}, **options)
    assert (result.best["values"], result.verdict) == ({"camera.gain": 5}, "better")


@pytest.mark.filterwarnings("ignore:.*cannot be judged")
def test_a_blind_design_does_not_win_by_naming_no_wrong_id(searched):
    def formula(camera):
        return {"wrong_id": (camera.gain - 1) / 100, "availability": (camera.gain - 1) / 10}

    assert searched(formula, {"camera.gain": [1, 2, 3]}, goal="wrong_id").best["values"] == {"camera.gain": 2}


@pytest.mark.parametrize(("metric", "power"), [("availability", -1), ("leader_error_m", 1)])
def test_what_the_winner_loses_unasked_is_said(searched, metric, power):
    result = searched(lambda camera: hill(camera) | {metric: camera.gain**power}, trials=8)
    assert result.side_effects == [metric]


def test_designs_that_are_invalid_crash_or_measure_nothing_are_recorded_and_passed_over(searched):
    def formula(camera):
        return {"error": "boom"} if camera.gain == 9 else {"success": None} if camera.gain == 8 else hill(camera)

    result = searched(formula, {"camera.gain": [-1, 1, 5, 8, 9]})
    errors = {trial["values"]["camera.gain"]: trial["error"] for trial in result.trials}
    assert len(result.trials) == 5
    assert ("above 0" in errors[-1], "nothing to measure" in errors[8], errors[9]) == (True, True, "boom")
    assert result.best["values"] == {"camera.gain": 5}
    with pytest.raises(swarmtwin.InputError, match=r"None of the 2 designs.*boom"):
        searched(lambda _: {"error": "boom"}, {"camera.gain": [1, 2]}, out="e")


def test_a_threshold_under_the_background_is_passed_over_only_if_the_threshold_is_varied(searched):
    result = searched(hill, {"camera.dark_level": [3, 60], "receiver.threshold": [50, 100]})
    assert [list(trial["values"].values()) for trial in result.trials if trial["error"]] == [[60, 50]]
    assert not any(trial["error"] for trial in searched(hill, {"camera.dark_level": [3, 60]}, out="e").trials)


def test_a_trade_off_is_measured_along_its_front_and_the_winner_is_its_knee(searched):
    """With both scaled from 0 to 1, the point of the quarter circle that is nearest to the ideal lies at 45°."""
    result = searched(
        lambda camera: {"success": 0.9 * math.sqrt(1 - ((9 - camera.gain) / 8) ** 2)},
        {"camera.gain": "1..9 step 0.5"},
        goal=["success", "min camera.gain"],
    )
    assert result.best["values"]["camera.gain"] == pytest.approx(9 - 8 / math.sqrt(2), abs=0.5)
    gains = [swarmtwin.load_scenario(Path("d", design["file"])).settings.camera.gain for design in result.front]
    assert gains == [design["values"]["camera.gain"] for design in result.front]
    assert (len(gains), min(gains), max(gains), result.verdict) == (5, 1, 9, "trade_off")
    page = search_page(swarmtwin.open_search("d"))
    assert list(page.figures) == ["trade_off", "progress", "effects_success"]
    assert "How wide the good region is" in page.html()


def test_more_trials_take_a_finished_search_further_and_another_question_is_refused(searched):
    searched(hill, trials=8)
    first = set(searched.made)
    further = searched(hill, trials=16)
    assert not first & set(searched.made)
    assert further.trials == searched(hill, trials=16, out="e").trials
    with pytest.raises(swarmtwin.InputError, match="a different study"):
        searched(hill, goal="availability")
    assert swarmtwin.open_search("d").trials == further.trials


def test_a_stored_search_of_format_1_opens_and_a_damaged_or_newer_one_is_refused():
    result = swarmtwin.open_search(PROJECT / "tests/fixtures/v1-search")
    assert (result.complete, len(result.trials), len(result.columns()["success"])) == (True, 6, 6)
    assert "fresh seeds" in search_page(result).html()
    text = (PROJECT / "tests/fixtures/v1-search/search.json").read_text()
    for broken, cure in (
        (text[:99], "damaged"),
        (text.replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
    ):
        Path("search.json").write_text(broken)
        with pytest.raises(swarmtwin.InputError, match=cure):
            swarmtwin.open_search(".")


@pytest.fixture
def briefly(searched):
    return partial(searched, seeds=1, fresh_seeds=5)


def gain_in(path):
    return swarmtwin.load_scenario(path).settings.camera.gain


def test_a_shorter_second_search_keeps_the_better_winner_and_other_files(briefly):
    first = briefly(hill, trials=3)
    Path("d/trade-off-notes.yaml").write_text("mine")
    second = briefly(hill, trials=1)
    assert second.best["values"] == first.best["values"] != {"camera.gain": 1}
    assert gain_in("d/best.yaml") == first.best["values"]["camera.gain"]
    assert Path("d/trade-off-notes.yaml").read_text() == "mine"
    assert swarmtwin.open_search("d").best["values"] == first.best["values"]


@pytest.mark.filterwarnings("ignore:The earlier winner")
def test_a_winner_that_only_the_searchs_own_seeds_prefer_does_not_replace_the_earlier_one(briefly):
    def formula(camera):
        return {"success": camera.gain / 10}

    def late(camera):
        return {"success": 1 - camera.gain / 10}

    options = {"vary": {"camera.gain": [1, 2]}, "late": late, "seeds": 2}  # the play-off ends at seed 6
    briefly(formula, trials=1, **options)
    result = briefly(formula, trials=2, **options)
    assert (result.best["values"], gain_in("d/best.yaml")) == ({"camera.gain": 1}, 1)
    assert "The earlier winner stays" in result.warnings[0]


def test_the_earlier_winner_outlives_a_search_that_is_interrupted(briefly):
    def interrupt(_camera):
        raise KeyboardInterrupt

    winner = briefly(hill, trials=3).best["values"]
    with pytest.raises(KeyboardInterrupt):
        briefly(interrupt, trials=6)
    assert not swarmtwin.open_search("d").complete
    assert briefly(hill, trials=1).best["values"] == winner


@pytest.mark.filterwarnings("ignore:.*not as this search wrote it")
@pytest.mark.parametrize(
    ("old", "new"), [("seed: 1", "seed: 1  # mine"), ("seed: 1", "seed: 7"), ("gain: 1\n", "gain: 3\n")]
)
def test_an_edited_winner_is_kept_and_even_force_only_sets_it_aside(briefly, old, new):
    briefly(hill, trials=1)
    Path("d/best.yaml").write_text(edited := Path("d/best.yaml").read_text().replace(old, new))
    result = briefly(hill, trials=3)
    assert (result.best["file"], Path("d/best.yaml").read_text()) == ("best-2.yaml", edited)
    assert gain_in("d/best-2.yaml") == result.best["values"]["camera.gain"]
    assert briefly(hill, trials=3, force=True).best["file"] == "best.yaml"
    assert Path("d/replaced/best.yaml").read_text() == edited


def test_an_unedited_winner_of_an_earlier_release_gives_way_to_a_better_one(briefly):
    briefly(hill, trials=1)
    lines = Path("d/best.yaml").read_text().splitlines(keepends=True)
    Path("d/best.yaml").write_text("".join(line for line in lines if "image_circle_deg" not in line))
    assert briefly(hill, trials=3).best["values"]["camera.gain"] == gain_in("d/best.yaml") != 1


@pytest.mark.parametrize("force", [False, True])
def test_a_damaged_record_costs_no_run(searched, briefly, force):
    first = briefly(hill, trials=2)
    Path("d/search.json").write_text("")
    with pytest.warns(swarmtwin.InputWarning, match="made again from the saved runs"):
        again = briefly(hill, trials=2, force=force)
    assert (again.best, searched.made) == (first.best, [])


@pytest.mark.parametrize("damage", [{"availability": "abc"}, {"success": 1.5}, {"seed": 2}, {"wrong_id": None}])
def test_a_saved_run_with_an_impossible_value_is_flown_again(searched, briefly, damage):
    first = briefly(hill, trials=1)
    (path,) = Path("d/runs").glob("*seed1000001.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    assert (briefly(hill, trials=1).best, searched.made) == (first.best, [(1, 1000001)])


@pytest.mark.parametrize(
    "damage",
    [
        {"trials": None},
        {"trials": []},
        {"leader": 99},
        {"best": {}},
        {"verdict": "x"},
        {"vary": {}},
        {"runs": math.nan},
    ],
)
def test_a_record_with_an_impossible_value_is_called_damaged(damage):
    record = json.loads((PROJECT / "tests/fixtures/v1-search/search.json").read_text())
    Path("search.json").write_text(json.dumps(record | {"result": record["result"] | damage}))
    with pytest.raises(swarmtwin.InputError, match=r"search\.json is damaged"):
        swarmtwin.open_search(".")


def test_what_is_scored_is_no_design_but_a_stored_search_that_varied_it_resumes(searched, briefly, monkeypatch):
    vary = {"scoring.range_m": [10, 15]}
    with pytest.raises(swarmtwin.InputError, match=r"scoring\.range_m changes how a design is measured"):
        briefly(hill, vary)
    assert not Path("d").exists()
    with monkeypatch.context() as as_released:
        as_released.setattr("swarmtwin.search.optimising.of_the_measurement", lambda _: [])
        briefly(hill, vary)
    with pytest.warns(swarmtwin.InputWarning, match="a gain may not be real"):
        assert briefly(hill, vary).complete
    assert not searched.made


@pytest.mark.filterwarnings("ignore:.*too few to trust")
@pytest.mark.parametrize(
    ("fresh_seeds", "noise", "words"),
    [(33, 0, "too few seeds to tell"), (34, 0, "no reason to change"), (34, 0.5, "too few seeds to tell")],
)
def test_the_headline_says_when_the_seeds_are_too_few(searched, fresh_seeds, noise, words):
    """Trust takes 200 pairs of clocks, so 34 runs of 6 pairs. With σ = 0.5, their interval is ±0.25."""
    options = {"noise": noise, "seeds": 2, "fresh_seeds": fresh_seeds}
    result = searched(lambda _: {"success": 0.5, "clock_pairs": 6}, {"camera.gain": [2, 3]}, **options)
    assert result.verdict == "within_noise"
    assert words in search_findings(result)[0]
