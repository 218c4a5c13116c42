import re
from pathlib import Path

import numpy as np
import pytest
from scenes import PROJECT, pair

import swarmtwin
from swarmtwin.report.search.page import search_page
from swarmtwin.search.guesses import GUESSES, plausible_ends
from swarmtwin.search.space import value_at


def test_a_key_that_is_built_to_matter_comes_first_and_one_that_cannot_comes_last(command):
    """At 11 m a marker is near its limit, so the gain decides. Indoors there is no sky."""
    scenario = pair(11, 1)
    Path("s.yaml").write_text(scenario.to_yaml())
    keys = "--vary world.sky_level --vary leds.flicker --vary camera.gain=0.1..2"
    line = f"sensitivity s.yaml {keys} --seeds 4 --workers 1 --out d"
    first, _, last = command(f"{line} --json").json["keys"]
    assert (first["key"], first["clear"]) == ("camera.gain", True)
    assert (last["key"], last["effect"], last["clear"]) == ("world.sky_level", 0, False)
    lost = np.mean([swarmtwin.run(scenario.changed({"seed": seed})).success for seed in range(1, 5)])
    assert first["ends"][0]["change"] == pytest.approx(-lost)
    assert re.search(r"Measure camera.gain first.*swarmtwin\s+fit", command(line).out, re.DOTALL)
    assert Path("d/sensitivity.png").read_bytes().startswith(b"\x89PNG")
    assert list(search_page(swarmtwin.open_search("d")).figures) == ["sensitivity"]


def test_without_keys_it_varies_the_guesses_that_play_a_part():
    result = swarmtwin.sensitivity(pair(duration_s=0.3, flight__model="physics"), "d", seeds=2, workers=1)
    tried = {row["key"]: [end["value"] for end in row["ends"]] for row in result.keys}
    assert tried["airframe.mass_kg"] == [1.5, 2.5]
    assert {"world.sky_level", "estimation.errors.led_mm"} <= set(result.unused)
    assert sorted([*tried, *result.unused]) == sorted(GUESSES)
    assert result.warnings == []


def test_a_key_that_leaves_nothing_to_measure_is_not_taken_for_harmless():
    with pytest.warns(swarmtwin.InputWarning, match="only 0 of 2 runs count"):
        vary = {"camera.read_noise": None, "scoring.range_m": [1]}
        result = swarmtwin.sensitivity(pair(duration_s=0.5), "d", vary=vary, seeds=2, workers=1)
    assert result.keys[0]["key"] == "scoring.range_m"


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("--vary camera.gian", "Did you mean gain?"),
        ("--vary camera.gian=1..2", "Did you mean gain?"),
        ("--vary receiver.tracker", "list of choices"),
        ("--metric sucess", "Did you mean success?"),
        ("--seeds 1", "from 2"),
    ],
)
def test_bad_input_is_refused(command, arguments, cure):
    assert cure in command(f"sensitivity indoor_pair --out d {arguments}").refusal


def test_every_guess_has_valid_ends_and_is_in_the_manual():
    scenario, manual = pair(airframe__mass_kg=2, world__sky_level=200), (PROJECT / "docs/search.md").read_text()
    for name in GUESSES:
        low, high = plausible_ends(name, value_at(scenario.settings, name))
        assert low < high == value_at(scenario.changed({name: low}).changed({name: high}).settings, name)
        assert f"`{name}`" in manual


def test_an_end_of_our_own_choosing_stays_within_what_the_scenario_takes():
    scenario = pair(duration_s=0.3, camera__fov_deg=160)
    found = swarmtwin.sensitivity(scenario, "s", vary=["camera.fov_deg"], seeds=2, workers=1)
    assert [end["value"] for end in found.keys[0]["ends"]] == [80, 240]
