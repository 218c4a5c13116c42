import os
import subprocess
import sys
from pathlib import Path

import pytest
from scenes import PROJECT, spawn

SMALL = "import numpy, swarmtwin.signals.packed_bits as w; print(w.longest_run(0b0111, 4))"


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


def test_the_kernel_cache_notices_a_change_in_an_imported_file(tmp_path, monkeypatch):
    from swarmtwin.foundations import compiled

    (tmp_path / "swarmtwin").mkdir()
    (tmp_path / "swarmtwin/caller.py").write_text("from swarmtwin.callee import f\n")
    monkeypatch.setattr(compiled, "PACKAGE", tmp_path / "swarmtwin")
    fingerprints = set()
    for value in (1, 2):
        (tmp_path / "swarmtwin/callee.py").write_text(f"f = {value}\n")
        compiled._fingerprint.cache_clear()
        fingerprints.add(compiled._fingerprint("swarmtwin.caller"))
    compiled._fingerprint.cache_clear()
    assert len(fingerprints) == 2
