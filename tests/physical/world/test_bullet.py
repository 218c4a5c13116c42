import locale
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import swarmtwin


def test_a_decimal_comma_in_the_locale_changes_nothing(monkeypatch):
    if not shutil.which("localedef") or subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", "./de"]).returncode:
        pytest.skip("no locale with a decimal comma can be built here")
    scenario = swarmtwin.load_scenario("forest", {"duration_s": 0.5})
    usual, before = swarmtwin.run(scenario), locale.setlocale(locale.LC_NUMERIC)
    monkeypatch.setenv("LOCPATH", str(Path.cwd()))
    locale.setlocale(locale.LC_NUMERIC, "de")
    try:
        assert swarmtwin.run(scenario).links == usual.links
        assert locale.localeconv()["decimal_point"] == ","
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


def test_pybullet_prints_nothing_of_its_own():
    ran = subprocess.run(
        [sys.executable, "-m", "swarmtwin", "coverage", "formation11", "--json"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert ran.stdout.startswith('{"lens_coverage"')
    assert ran.stdout.count("\n") == 1
    assert "pybullet" not in ran.stderr
