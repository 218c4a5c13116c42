"""Messages name the flags of a command only to those who ran a command."""

from pathlib import Path

import pytest
from scenes import pair

import swarmtwin


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: swarmtwin.run(pair(), "--out.h5"), "--out.h5 already exists. Choose another `out`, or add force=True"),
        (lambda: swarmtwin.sweep(pair(), "d", workers=0), "Give workers=1 or more, or `scheduler`"),
        (lambda: swarmtwin.optimise(pair(), "d"), 'vary={"camera.exposure_us": "100..3000"}.'),
        (lambda: swarmtwin.sensitivity(pair(), "d", "located"), "Add `estimation.estimator: filter` to the scenario."),
        (lambda: swarmtwin.check(pair(receiver__tracker="mine")), "plugins=[YourClass]."),
        (lambda: swarmtwin.load_scenario("hold11", {"sead": 1}), "(as changed by the caller)"),
    ],
)
def test_an_error_in_python_names_the_argument(call, words):
    Path("--out.h5").touch()
    with pytest.raises(swarmtwin.InputError) as error:
        call()
    assert words in str(error.value)


def test_a_warning_in_python_names_the_argument():
    with pytest.warns(swarmtwin.InputWarning, match="Raise `seeds`, or add precision=0.01."):
        swarmtwin.sweep(pair(duration_s=0.1), "d", seeds=1, workers=1)


def test_an_error_of_a_command_names_the_flag(command):
    Path("run.h5").touch()
    assert "Choose another --out, or add --force" in command("run indoor_pair --out run.h5").refusal
