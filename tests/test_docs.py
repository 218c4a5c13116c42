"""The manual's commands and examples are run as they are written."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from scenes import PROJECT

import swarmtwin
import swarmtwin.theory

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (PROJECT / "docs" / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        "tutorial.md",
        "scenarios.md",
        "results.md",
        "receivers.md",
        "studies.md",
        "estimation.md",
        "control.md",
        "lab.md",
        "your_law.md",
    ],
)
def test_the_commands_of_a_page_run_in_order(command, page):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    assert lines
    for example in ("my_behaviour.py", "my_law.py", "ram.py"):
        shutil.copy(PROJECT / "examples" / example, ".")
    for program, *arguments in lines:
        assert program == "swarmtwin"
        ran = command("", *arguments)
        assert ran.status == 0, ran.err


def test_the_yaml_examples_are_valid():
    Path("log.csv").write_text("TimeUS,PN,PE,PD\n" + "".join(f"{s * 10**6},{s},0,-5\n" for s in range(12)))
    for block in blocks("scenarios.md", "yaml"):
        Path("example.yaml").write_text(block)
        assert swarmtwin.check(swarmtwin.load_scenario("example.yaml")) == []


def test_the_python_examples_run_and_every_public_name_is_documented(capsys):
    for block in blocks("python.md", "python"):
        exec(block, {})
    assert "(480, 752)" in capsys.readouterr().out
    page = (PROJECT / "docs/python.md").read_text()
    names = swarmtwin.__all__ + swarmtwin.theory.__all__ + swarmtwin.figures.__all__
    names += swarmtwin.behaviours.__all__ + swarmtwin.estimators.__all__
    assert [name for name in names if f"`{name}" not in page] == ["__version__"]


@pytest.mark.parametrize(("page", "least"), [("receivers.md", 0.85), ("estimation.md", 0.6)])
def test_the_example_plug_ins_work_on_a_still_pair(capsys, page, least):
    (block,) = blocks(page, "python")
    exec(block, {"__name__": "example"})
    assert float(capsys.readouterr().out) > least


def test_the_example_subclass_records_its_climb(capsys):
    (block,) = blocks("your_law.md", "python")
    exec(block, {"__name__": "example"})
    assert float(capsys.readouterr().out) > 0


def test_the_examples_of_a_mission_are_valid_and_fly(capsys):
    Path("mission.yaml").write_text(*blocks("missions.md", "yaml"))
    assert swarmtwin.check(swarmtwin.load_scenario("mission.yaml")) == []
    with pytest.warns(swarmtwin.InputWarning, match="too little to reach the goal"):
        exec(*blocks("missions.md", "python"), {"__name__": "example"})
    assert "collision_s=None" in capsys.readouterr().out


def test_the_example_of_a_stepped_run_prints_neighbours(capsys):
    exec("".join(blocks("learning.md", "python")), {})
    assert capsys.readouterr().out.startswith("[[")


def test_the_key_reference_matches_the_schema():
    assert runpy.run_path(PROJECT / "docs/write_keys.py")["keys_page"]() == (PROJECT / "docs/keys.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text()):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (target or page.name)).read_text())
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
