from pathlib import Path

import pytest

from swarmtwin.reproduction import experiments


@pytest.mark.parametrize("mismatch", [-0.03, 0.007, 0.023])
def test_the_pixel_twin_agrees_with_the_bit_level_model(mismatch):
    twin, model = experiments.pair_errors(mismatch, seeds=5, duration_s=8)
    assert max(twin[0], model[0]) <= min(twin[1], model[1])
    assert twin[1] - twin[0] < 0.5 * twin[0]


def test_reproduce_gives_verdicts_and_saves_figures(command, monkeypatch):
    monkeypatch.setattr("swarmtwin.reproduction.tables._EFFORT", 0.01)
    sections = command("reproduce --only manchester --only clock --only capacity --out r --json").json["sections"]
    assert {line["verdict"] for section in sections for line in section["lines"]} == {"agrees", "better"}
    assert {path.name for path in Path("r").iterdir()} == {
        "tables.md",
        "clock.png",
        "clock.pdf",
        "capacity.png",
        "capacity.pdf",
    }
    assert "already exists" in command("reproduce --only clock --out r").refusal


def test_the_indoor_experiment_agrees_at_the_stated_rates(monkeypatch):
    load = experiments.load_scenario
    monkeypatch.setattr(experiments, "load_scenario", lambda path, changes: load(path, changes | {"duration_s": 15}))
    lines = experiments.indoor().lines
    assert [float(line.ours) for line in lines if "mean gap" in line.what] == pytest.approx([249 / 6] * 3, abs=1)
    assert [line.verdict for line in lines if "duration" in line.what] == ["agrees"] * 3
