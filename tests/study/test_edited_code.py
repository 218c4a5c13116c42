import importlib
import json
import sys
import warnings
from pathlib import Path

import h5py
import pytest
from scenes import logged, small

import swarmtwin
from swarmtwin import InputError, InputWarning
from swarmtwin.onboard.plugins import load_plugins
from swarmtwin.preparation.plugin_code import PluginCode

LAW = "CLIMB = 0.0\nclass Mine:\n    def command(self, time_s, own, seen):\n        return (0, 0, CLIMB), 0\n"
FLYING = "hold11 --set swarm.size=2 --set duration_s=1 --plugin p.py --workers 1 --out d --json"
MINE = {"control.behaviour": "mine"}


def write_law(climb, name="p.py"):
    Path(name).write_text(LAW.replace("0.0", str(climb)))


def error_of(plugin, out="d", **options):
    return swarmtwin.sweep(small(**MINE), out, seeds=2, plugins=[plugin], **options).runs[0]["leader_error_m"]


def test_after_an_edit_only_the_runs_of_that_plug_in_are_flown_again(command):
    line = f"sweep {FLYING} --vary control.behaviour=mine,formation --seeds 2"

    def saved():
        return {path.name: path.stat().st_mtime_ns for path in Path("d/runs").glob("*.json")}

    write_law(0)
    first, before = command(line).json, saved()
    Path("p.py").write_text("# A comment changes nothing.\n" + Path("p.py").read_text())
    assert (command(line).json, saved()) == (first, before)
    write_law(3)
    ran = command(line)
    assert "2 saved runs are flown again" in ran.err
    assert {name for name in before if saved()[name] != before[name]} == {"point0-seed1.json", "point0-seed2.json"}
    assert ran.json["points"] == command(line.replace("--out d", "--out new")).json["points"] != first["points"]
    assert json.loads(Path("d/study.json").read_text())["provenance"] == ran.json["provenance"] != first["provenance"]


def test_a_sweep_that_stops_after_an_edit_holds_no_run_of_the_old_code(command):
    line = f"sweep {FLYING} --set control.behaviour=mine --seeds 3"
    write_law(0)
    command(line)
    write_law("0\nimport os")
    Path("p.py").write_text(Path("p.py").read_text().replace("return", "raise KeyboardInterrupt; return"))
    assert command(line).status == 130
    assert swarmtwin.open_sweep("d").runs == []


@pytest.mark.parametrize(
    ("study", "part"),
    [
        ("optimise {} --vary camera.gain=1,2 --goal leader_error_m --seeds 1 --fresh-seeds 2", "start"),
        ("sensitivity {} --vary camera.gain --metric leader_error_m --seeds 2", "baseline"),
    ],
)
def test_a_search_and_a_sensitivity_study_fly_an_edited_plug_in_again(command, study, part):
    line = study.format(f"{FLYING} --set control.behaviour=mine")
    write_law(0)
    first = command(line).json
    write_law(3)
    edited = command(line).json
    assert edited[part] == command(line.replace("--out d", "--out new")).json[part] != first[part]
    assert edited["provenance"]["plugins"] == {"behaviour mine": PluginCode(load_plugins([Path("p.py")])[0]).digest}


def test_a_notebooks_class_keeps_its_globals_and_a_sweep_uses_their_present_values():
    notebook = {"__name__": "__main__"}
    exec(LAW.replace("return", "TRACE.append(1); return") + "TRACE = []", notebook)
    law, method = notebook["Mine"], notebook["Mine"].command
    hovering = error_of(law, workers=1)
    notebook["CLIMB"] = 3.0
    climbing = error_of(law, workers=1)
    assert (law.command, method.__globals__ is notebook, notebook["TRACE"]) == (method, True, [])
    assert swarmtwin.run(small(**MINE), plugins=[law]).flight.leader_error_m == climbing != hovering


@pytest.fixture
def module(monkeypatch, tmp_path):
    def imported(text):
        Path("lab_law.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("lab_law")

    yield imported
    sys.modules.pop("lab_law", None)


def test_workers_fly_an_imported_class_as_it_is_in_memory_and_not_as_its_file_is(module):
    law = module(LAW)
    law.CLIMB = 3.0
    write_law(-1, "lab_law.py")
    alone = swarmtwin.run(small(**MINE), plugins=[law.Mine]).flight.leader_error_m
    assert error_of(law.Mine, workers=2) == alone
    assert swarmtwin.run(small(**MINE), plugins=[law.Mine], workers=2).flight.leader_error_m == alone


def test_workers_get_a_module_that_is_imported_late_and_read_by_getattr_as_it_is_in_memory(module):
    settings, notebook = module("CLIMB = 0.0"), {"__name__": "__main__"}
    exec(LAW.replace("return (0, 0, CLIMB)", "import lab_law; return (0, 0, getattr(lab_law, 'CLIMB'))"), notebook)
    hovering = error_of(notebook["Mine"], workers=1)
    settings.CLIMB = 3.0
    assert error_of(notebook["Mine"], workers=2) == error_of(notebook["Mine"], "e", workers=1) != hovering


def test_more_seeds_keep_the_runs_so_far():
    first = swarmtwin.sweep(small(), "d", seeds=2, workers=1).runs
    assert swarmtwin.sweep(small(), "d", seeds=3, workers=1).runs[:2] == first  # with their `wall_s`
    assert swarmtwin.open_sweep("d").seeds == [1, 2, 3]


def test_a_failure_in_a_sweep_names_the_file_the_line_and_the_seed(command):
    Path("p.py").write_text(LAW.replace("CLIMB), 0", "1 / CLIMB), 0"))
    ran = command(f"sweep {FLYING.removesuffix('--json')} --vary control.behaviour=mine,formation --seeds 1")
    assert "seed 1: p.py:4: the plug-in mine" in " ".join(ran.out.split())


def test_a_class_that_cannot_be_copied_is_refused():
    notebook = {"__name__": "__main__"}
    exec("import threading; LOCK = threading.Lock()\n" + LAW.replace("return", "LOCK.locked(); return"), notebook)
    with pytest.raises(InputError, match="Mine cannot be copied"):
        error_of(notebook["Mine"], workers=1)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("X = types.SimpleNamespace(gain=1)", "X = types.SimpleNamespace(gain=2)"),
        ("X = 'LAB_GAIN'; __import__('os').environ[X] = '1'", "X = 'LAB_GAIN'; __import__('os').environ[X] = '2'"),
        ("G = 1; X = lambda: globals()['G']", "G = 2; X = lambda: globals()['G']"),
        ("X = np.sin", "X = np.cos"),
        ("X = {(1, 2)}", "X = {(1, 3)}"),
        ("X = collections.deque([1])", "X = collections.deque([2])"),
        ("X = functools.partial(max, 1)", "X = functools.partial(max, 2)"),
        ("X = functools.cache(lambda: 1)", "X = functools.cache(lambda: 2)"),
        ("X = [[1], [2, 3]]", "X = [[1, 2], [3]]"),
        ("X = np.random.default_rng(1)", "X = np.random.default_rng(2)"),
        ("X = 'w.npy'; np.save(X, 1)", "X = 'w.npy'; np.save(X, 2)"),
        (
            "def X():\n import late\nopen('late.py', 'w').write('K=1')",
            "def X():\n import late\nopen('late.py', 'w').write('K=2')",
        ),
    ],
)
def test_whatever_the_code_names_counts_as_its_code(before, after, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("LAB_GAIN", "0")

    def digest(line):
        Path("p.py").write_text(
            f"import collections, functools, types, numpy as np\n{line}\n{LAW.replace('CLIMB)', 'X)')}"
        )
        importlib.invalidate_caches()
        sys.modules.pop("late", None)
        return PluginCode(load_plugins([Path("p.py")])[0]).digest

    assert digest(before) == digest(before) != digest(after)


def test_runs_of_other_versions_are_named_and_force_flies_them_again():
    swarmtwin.sweep(small(), "d", seeds=2, workers=1)
    saved = json.loads((path := Path("d/runs/point0-seed1.json")).read_text())
    saved["provenance"]["versions"]["numpy"] = "1.0"
    path.write_text(json.dumps(saved))
    with pytest.warns(InputWarning, match=r"flown with numpy 1\.0 \(now"):
        assert "numpy 1.0 and" in swarmtwin.sweep(small(), "d", seeds=2, workers=1).warnings[-1]
    assert "1.0" not in swarmtwin.sweep(small(), "d", seeds=2, workers=1, force=True).provenance["versions"].values()


def test_a_log_records_its_code_and_a_replay_with_other_code_says_so():
    write_law(0)
    log = logged(small(**MINE), plugins=load_plugins([Path("p.py")]))
    assert log.provenance["versions"]["python"] == sys.version.split()[0]
    assert log.provenance["versions"]["numba"] == sys.modules["numba"].__version__
    with warnings.catch_warnings(action="error"):
        next(swarmtwin.frames(log, plugins=load_plugins([Path("p.py")])))
    write_law(1)
    with pytest.warns(InputWarning, match="other code in the behaviour mine"):
        swarmtwin.frames(log, plugins=load_plugins([Path("p.py")]))
    with h5py.File("run.h5", "r+") as file:
        file["provenance"][()] = json.dumps({"versions": {"scipy": "0.1"}, "plugins": {}})
    with pytest.warns(InputWarning, match=r"written with scipy 0\.1"):
        swarmtwin.frames(swarmtwin.open_log("run.h5"))
