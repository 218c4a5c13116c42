import math

import pytest
from dds_node import Command, Header, Time, Twist, Values, Vector
from scenes import small

import swarmtwin
from swarmtwin.bridge.answers import Answers


def twist(second, frame="uav1/fcu_untilted", linear=(1, 2, 3), angular=(0, 0, 0.5)):
    return Command(Header(Time(second, 0), frame), Twist(Vector(*linear), Vector(*angular)))


def flown(*messages, clouds=2):
    """UAV 1's clouds are stamped 1, 2 and so on, and then these messages come."""
    said = []
    with swarmtwin.SteppedRun(small(duration_s=2), "run.h5", followers=[1]) as run:
        answers = Answers(run, said.append)
        while answers.clouds < clouds:
            for estimate in run.advance():
                answers.expect((answers.clouds + 1, 0), estimate)
        for message in messages:
            answers.take(1, message)
    commands = swarmtwin.open_log("run.h5").table("commands")
    return answers, said, commands[commands["uav"] == 1]


@pytest.mark.parametrize("frame", ["", "uav1/fcu_untilted"])
def test_an_answer_is_flown_and_one_to_an_earlier_cloud_is_late(frame):
    answers, said, commands = flown(twist(1, frame), twist(3, frame), clouds=3)
    assert (answers.flown, answers.late, answers.awaited, said) == (2, 1, [], [])
    assert (commands["velocity_mps"].tolist(), commands["turn_rate_rps"].tolist()) == ([[1, 2, 3]] * 2, [0.5] * 2)


@pytest.mark.parametrize(
    ("message", "kind", "words", "awaited"),
    [
        (twist(2, linear=(0, math.nan, 0)), "not_finite", "NaN", []),
        (twist(2, angular=(0, 0, math.inf)), "not_finite", "infinite", []),
        (twist(2, "map"), "unknown_frame", "'map'", []),
        (twist(2, "uav2/fcu_untilted"), "unknown_frame", "Use uav1/fcu_untilted", []),
        (twist(0), "unknown_stamp", "Copy the cloud's stamp", [1]),
    ],
)
def test_an_unfit_command_is_named_and_not_flown(message, kind, words, awaited):
    answers, (said,), commands = flown(message)
    assert (answers.refused[kind], answers.awaited, len(commands)) == (1, awaited, 0)
    assert words in said
    assert said.startswith("/uav1/cmd_vel")


def test_recorded_values_get_the_time_of_their_cloud_and_unfit_ones_are_named():
    said = []
    with swarmtwin.SteppedRun(small(), "run.h5", followers=[1]) as run:
        answers, estimates = Answers(run, said.append), []
        while len(estimates) < 2:
            estimates += run.advance()
        answers.expect((1, 0), estimates[0])
        for value in (4.0, math.nan):
            answers.record(1, Values(Header(Time(1, 0), ""), ["gap_m"], [value], [], []))
    assert swarmtwin.open_log("run.h5").table("records").tolist() == [(estimates[0].time_s, 1, "gap_m", 4.0)]
    assert ["gap_m must be one finite number" in each for each in said] == [True]


def test_repeated_and_overtaken_answers_are_stale_and_named_once():
    answers, (said,), commands = flown(twist(2), twist(2), twist(1))
    assert (answers.refused["stale"], len(commands), "stale" in said) == (2, 1, True)


def test_an_answer_to_a_cloud_of_over_a_second_ago_is_stale():
    answers, _, commands = flown(twist(5), twist(15), clouds=30)
    assert (answers.refused["stale"], len(commands)) == (1, 1)
