from pathlib import Path

import pytest

import swarmtwin
from swarmtwin.foundations.places import shipped_scenarios
from swarmtwin.scenario.changes import parse_change


def test_yaml_means_what_people_mean():
    Path("s.yaml").write_text(
        "name: no\nseed: 010\nduration_s: 2,5\nclock:\n\tperiod_spread:\t1e-4\n"
        "signals: "
        "{line_code: NRZ, dictionary: {length: Auto,\n"
        "\tsequences: [0010111, 1011000, '0,0,1,1,0,1,1', [0,1,0,1,0,1,1]]}}\n"
        "receiver: {tracker: Hough}\nswarm: {path: {circle: {}, loop: no}}\nworld:\n"
    )
    settings = swarmtwin.load_scenario("s.yaml").settings
    assert (settings.name, settings.seed, settings.duration_s, settings.clock.period_spread) == ("no", 10, 2.5, 1e-4)
    assert settings.signals.dictionary.sequences == ["0010111", "1011000", "0011011", "0101011"]
    assert (settings.signals.line_code, settings.receiver.tracker, settings.swarm.path.loop) == ("nrz", "hough", False)


def test_set_means_the_same_and_replaces_what_is_there():
    changes = [
        "seed=010",
        "clock.period_spread=1e-3",
        "signals.dictionary={sequences: [0010111, 0011011]}",
        "swarm.uavs[0].ids=[1]",
    ]
    settings = swarmtwin.load_scenario("indoor_pair", dict(map(parse_change, changes))).settings
    assert (settings.seed, settings.clock.period_spread, settings.swarm.uavs[0].ids) == (10, 1e-3, [1])
    assert (settings.signals.dictionary.sequences, settings.signals.dictionary.length) == (
        ["0010111", "0011011"],
        "auto",
    )


def test_files_are_found_beside_the_scenario():
    Path("field").mkdir()
    Path("field/codes.txt").write_text("0011\n")
    Path("field/s.yaml").write_text("signals: {dictionary: {file: codes.txt}}\n")
    assert swarmtwin.load_scenario("field/s.yaml").files["codes.txt"].data == b"0011\n"


@pytest.mark.parametrize("name", shipped_scenarios())
def test_check_prints_each_shipped_scenario_so_that_it_loads_again(command, name):
    checked = command("check", name)
    assert (checked.status, "warning" in checked.err) == (0, False)
    Path("again.yaml").write_text(checked.out)
    assert swarmtwin.load_scenario("again.yaml").to_yaml() == checked.out


TWO = "swarm:\n  uavs:\n  - {position_m: [0, 0, 5], ids: [0]}\n"


BOMB = "".join(f"a{level}: &a{level} [{', '.join([f'*a{level - 1}' if level else 'x'] * 9)}]\n" for level in range(12))


BAD_SCENARIOS = [
    ("seed: 1\nseed: 2", "s.yaml:2: seed is repeated; it is already on line 1"),
    ("camera:\n  exposure: 5", "s.yaml:2: camera.exposure is not a known key. Did you mean exposure_us?"),
    ("swarm:\n  formation: {shape: gird}", "s.yaml:2: swarm.formation.shape cannot be gird. Did you mean grid?"),
    ("\nduration_s: .nan", "s.yaml:2: duration_s is nan. Write a finite number"),
    ("duration_s: inf", "s.yaml:1: duration_s is inf. Write a finite number"),
    ("duration_s: -1", "s.yaml:1: duration_s is -1. Make it above 0"),
    ("duration_s: true", "s.yaml:1: duration_s is true or false"),
    ("duration_s: 1,000", "s.yaml:1: duration_s is 1,000. Write a number"),
    ("camera:\n  exposure_us: 20000", "s.yaml:2: camera.exposure_us is 20000, but a frame lasts 16667 µs at 60 Hz"),
    (
        "signals:\n  dictionary: {file: none.txt}",
        "s.yaml:2: signals.dictionary.file names a file that cannot be used: none.txt does not exist",
    ),
    (
        "signals:\n  dictionary: {sequences: [0011, 0101]}",
        "s.yaml:2: signals.dictionary has 2 sequences, but 11 UAVs need 22",
    ),
    (
        "signals:\n  dictionary: {sequences: [0011, 0110]}",
        "s.yaml:2: signals.dictionary.sequences.1 is a shift of sequence 0",
    ),
    ("signals:\n  dictionary: {sequences: [0011, 011]}", "s.yaml:2: signals.dictionary.sequences.1 has 3 bits"),
    (
        TWO + "  - {position_m: [0, 4, 5], ids: [9]}\nsignals: {dictionary: {sequences: [0011]}}",
        "s.yaml:4: swarm.uavs.1.ids names ID 9",
    ),
    (TWO + "  - {position_m: [0, 0, 5]}", "s.yaml:4: swarm.uavs.1 starts UAV 1 in the same place as UAV 0"),
    (TWO + "  - {position_m: [0, 5]}", "s.yaml:4: swarm.uavs.1.position_m has 2 values. Give it at least 3"),
    (TWO + "  size: 3", "s.yaml:1: swarm has both size and uavs"),
    (
        "world: {obstacles: [{shape: box, position_m: [0, 0, 0]}]}",
        "s.yaml:1: world.obstacles.0 is a box. Give it size_m",
    ),
    ("faults: [{kind: led_off, uav: 11}]", "s.yaml:1: faults.0.uav is 11, but there are 11 UAVs"),
    ("faults: [{kind: camera_off, camera: lft}]", "Did you mean left?"),
    ("a: [1, 2\nb: 3", "s.yaml:2: this is not valid YAML"),
    ("0,0,1\n0,1,1", "s.yaml:1: this is not a scenario"),
    ("seed: !!python/object/apply:os.getpid []", "s.yaml:1: the tag"),
    # The limits.
    ("swarm: {size: 1000000000}", "Make it at most 10,000"),
    ("duration_s: 1e12", "Make it at most 86,400"),
    ("signals: {dictionary: {length: 40}}", "Choose from 2 to 24"),
    ("signals: {dictionary: {length: 4000}}", "Make it at most 62"),
    ("a: " + "[" * 100_000, "nested more than 32 deep"),
    (BOMB, "over 100,000 values"),
    ("#" * 5_000_000, "at most 4 MB"),
]


@pytest.mark.parametrize(("text", "words"), BAD_SCENARIOS, ids=[words for _, words in BAD_SCENARIOS])
def test_a_bad_scenario_gets_one_message_and_leaves_nothing(command, text, words):
    Path("s.yaml").write_text(text)
    assert words in command("run s.yaml").refusal
    assert words in command("check s.yaml").refusal
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("swarm.sise=3", "(as changed by --set): swarm.sise is not a known key. Did you mean size?"),
        ("swam.size=3", "(as changed by --set): swam is not a known key. Did you mean swarm?"),
        ("swarm.size", "is not KEY=VALUE"),
        ("duration_s.x=1", "duration_s has no part x"),
        ("swarm.path.waypoints_m.9=[0,0]", "has 4 entries"),
    ],
)
def test_a_bad_change_is_refused(command, change, words):
    assert words in command("check formation11 --set", change).refusal
