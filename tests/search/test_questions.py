"""Ranges, goals and requirements as people write them, and the refusal of those that cannot be meant."""

from pathlib import Path

import numpy as np
import pytest
from scenes import pair

from swarmtwin.search.aims import Objective, Requirement, Standing, objective_of, requirement_of
from swarmtwin.search.space import Choices, Range, axis_of, parse_vary


@pytest.mark.parametrize(
    ("text", "axis"),
    [
        ("swarm.formation.spacing_m=2..6", Range(2, 6)),
        ("receiver.threshold=20..200", Range(20, 200, step=1, whole=True)),
        ("signals.dictionary.length=8:14", Range(8, 14, step=1, whole=True)),
        ("camera.exposure_us=1e2..3000 log", Range(100, 3000, log=True)),
        ("camera.exposure_us=100..3000:LOG", Range(100, 3000, log=True)),
        ("camera.pitch_deg=-20..22 step 5", Range(-20, 20, step=5)),
        ("control.options.gain=1..3", Range(1, 3)),
        ("receiver.classifier=nearest,sequential", Choices(["nearest", "sequential"])),
        ("receiver.classifier=[nearest, sequential]", Choices(["nearest", "sequential"])),
        ("camera.resolution_px=[320,200],[640,400]", Choices([[320, 200], [640, 400]])),
    ],
)
def test_a_key_is_whole_by_its_type_and_not_by_how_its_range_is_written(text, axis):
    assert axis_of(*parse_vary(text)) == axis


def test_a_logarithmic_range_gives_each_decade_its_share():
    rng = np.random.default_rng(0)
    draws = np.array([Range(1, 1000, log=True).draw(rng) for _ in range(3000)])
    assert np.histogram(draws, [1, 10, 100, 1000])[0] == pytest.approx([1000] * 3, rel=0.1)


def test_goals_and_requirements_are_read_with_their_direction():
    assert [objective_of(text, {}).maximise for text in ("success", "flight.leader_error_m", "max wrong_id")] == [
        1,
        0,
        1,
    ]
    assert objective_of("min:leds.power_mw", {"leds.power_mw": Range(1, 2)}) == Objective("leds.power_mw", False)
    assert requirement_of("wrong_id ≤ 1%") == Requirement("wrong_id", "<=", 0.01)
    assert requirement_of("collisions==0") == Requirement("collisions", "<=", 0)
    assert [requirement_of(f"success{relation}0.9").holds(0.9) for relation in (">", ">=")] == [False, True]


def test_requirements_come_before_goals_and_two_goals_need_both():
    assert Standing(0, (9,)).beats(Standing(0.1, (1,)))
    assert Standing(0, (1, 2)).beats(Standing(0, (1, 3)))
    assert not Standing(0, (1, 3)).beats(Standing(0, (2, 2)))


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("", "--vary camera.exposure_us=100..3000"),
        ("--vary camera.exposur_us=100..900", "Did you mean exposure_us?"),
        ("--vary camera.exposure_us=900..100", "lower end first"),
        ("--vary camera.exposure_us=0..100:log", "above 0"),
        ("--vary camera.exposure_us=100-900", "a range such as"),
        ("--vary camera.exposure_us", "a range such as"),
        ("--vary receiver.threshold=1.5..9", "whole"),
        ("--vary receiver.classifier=nearest,sequentail", "sequential"),
        ("--vary seed=1..9", "cannot be varied"),
        ("--vary camera.gain=1..2 --goal sucess", "Did you mean success?"),
        ("--vary camera.gain=1..2 --goal camera.gain", "max camera.gain"),
        ("--vary camera.gain=1..2 --goal min:camera.gain", "Add a requirement"),
        ("--vary camera.gain=1..2 --goal range_error", "estimation.estimator=filter"),
        ("--vary camera.gain=1..2 --require success>=95", "Write a share"),
        ("--vary camera.gain=1..2 --require wrong_id", "in quotes"),
        ("--vary camera.gain=1..2 --trials 0", "at least 1"),
    ],
)
def test_a_question_that_cannot_be_meant_is_refused_before_anything_is_written(command, arguments, cure):
    Path("s.yaml").write_text(pair().to_yaml())
    assert cure in command(f"optimise s.yaml --out d {arguments}").refusal
    assert not Path("d").exists()


@pytest.mark.parametrize("reach", [0.05, 0.3])
def test_a_near_draw_keeps_a_choice_the_more_often_the_nearer_it_is(reach):
    rng = np.random.default_rng(0)
    kept = [Choices(["a", "b"]).draw_near("a", reach, rng) == "a" for _ in range(4000)]
    assert np.mean(kept) == pytest.approx(1 - reach, abs=0.02)
