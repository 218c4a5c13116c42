"""A hostile machine gives a right answer or a clear error."""

import locale
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from scenes import PROJECT, spawn, wait_for

import swarmtwin
from swarmtwin.interrupts import insistent_interrupts
from swarmtwin.signals.inspection import inspect

SMALL = "import numpy, swarmtwin.signals.words as w; print(w.longest_run(0b0111, 4))"


def python(script, **environment):
    return subprocess.run([sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_file_in_the_kernel_cache_is_replaced(suffix):
    assert python(SMALL, SWARMTWIN_CACHE="cache").stdout == "3\n"
    files = list(Path("cache").rglob(f"*.{suffix}"))
    for file in files:
        file.write_bytes(b"")
    assert python(SMALL, SWARMTWIN_CACHE="cache").stdout == "3\n"
    assert any(file.stat().st_size for file in files)


@pytest.mark.parametrize("blocked", ["cache", "cache/kernels"])
def test_an_unusable_cache_leaves_nothing_in_the_package_or_behind(blocked):
    Path(blocked).parent.mkdir(exist_ok=True)
    Path(blocked).write_text("a file, where a folder should be")
    Path("tmp").mkdir()
    ran = python(SMALL, SWARMTWIN_CACHE="cache", TMPDIR=str(Path("tmp").resolve()))
    assert ran.stdout == "3\n"
    assert "Set SWARMTWIN_CACHE" in ran.stderr
    assert not [*Path("tmp").iterdir(), *(PROJECT / "swarmtwin").rglob("*.nbi")]


def test_a_disabled_compiler_is_named():
    errors = spawn("run indoor_pair", env=os.environ | {"NUMBA_DISABLE_JIT": "1"}).communicate()[1]
    assert errors.startswith("error: NUMBA_DISABLE_JIT is set")


def test_running_out_of_memory_is_one_line(command, monkeypatch):
    monkeypatch.setattr("swarmtwin.running.execute", lambda *_, **__: np.zeros(2**58))
    assert "not enough memory" in command("run indoor_pair").refusal


def test_ctrl_c_while_a_sweeps_workers_start_ends_it_quietly():
    process = spawn("sweep formation11 --workers 2 --out d", start_new_session=True)
    children = psutil.Process(process.pid).children
    wait_for(lambda: len(children()) > 2)
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "Traceback" not in errors


def test_ctrl_c_inside_a_finaliser_is_not_lost():
    class Struck:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), insistent_interrupts():
        Struck()
        wait_for(lambda: False, 5)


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


def test_checking_a_dictionary_reports_its_progress():
    shares = []
    assert inspect(swarmtwin.Dictionary.of(["0010111", "0011011", "0011101"]), progress=shares.append)["distance"] == 2
    assert shares == pytest.approx([0, 5 / 9])
