"""A sweep's folder in which one value is impossible."""

import json
import math
import shutil
from pathlib import Path

import pytest
from scenes import PROJECT, pair

import swarmtwin

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def damage(path, values):
    Path(path).write_text(json.dumps(json.loads(Path(path).read_text()) | values))


@pytest.mark.parametrize(
    "values",
    [{"success": "abc"}, {"success": 7}, {"located": math.nan}, {"causes": {"merged": -1}}, {"seed": 2}, {"error": 5}],
)
def test_a_damaged_run_is_still_to_do(values):
    shutil.copytree(PROJECT / "tests/fixtures/v2-sweep", "d")
    damage("d/runs/point0-seed1.json", values)
    result = swarmtwin.open_sweep("d")
    assert ([point["runs"] for point in result.points], result.complete, result.failures) == ([1, 2], False, [])


@pytest.mark.parametrize("values", [{"seeds": ["a"]}, {"points": [1]}, {"precision": {"success": 0}}, {"name": None}])
def test_a_damaged_study_is_refused_until_the_same_sweep_mends_it_with_its_runs(values):
    first = swarmtwin.sweep(pair(duration_s=0.1), "d", seeds=1, workers=1)
    damage("d/study.json", values)
    with pytest.raises(swarmtwin.InputError, match=r"study\.json is damaged"):
        swarmtwin.open_sweep("d")
    assert swarmtwin.sweep(pair(duration_s=0.1), "d", seeds=1, workers=1).runs == first.runs  # even in wall_s
