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


@pytest.mark.parametrize("caller", ["swarmtwin/caller.py", "test_outside.py"])
def test_the_kernel_cache_notices_a_change_in_an_imported_file(tmp_path, monkeypatch, caller):
    from swarmtwin.foundations import compiled

    (tmp_path / "swarmtwin").mkdir()
    (tmp_path / caller).write_text("from swarmtwin.callee import f\n")
    monkeypatch.setattr(compiled, "PACKAGE", tmp_path / "swarmtwin")
    fingerprints = set()
    for value in (1, 2):
        (tmp_path / "swarmtwin/callee.py").write_text(f"f = {value}\n")
        compiled._fingerprint.cache_clear()
        fingerprints.add(compiled._fingerprint(tmp_path / caller))
    compiled._fingerprint.cache_clear()
    assert len(fingerprints) == 2


CARELESS = """
import numpy as np
from swarmtwin.foundations.compiled import direct_in_place

@direct_in_place
def item(values, index):
    return values[index]

print(item(np.arange(9.0)[:3], 2))
for arguments in ((np.arange(9.0)[:3], 3), (np.arange(3), 2)):
    try:
        print(item(*arguments))
    except Exception as error:
        print(type(error).__name__, error)
"""


def test_checked_kernels_refuse_an_index_out_of_bounds_and_a_changed_type():
    Path("careless.py").write_text(CARELESS)
    right, beyond, retyped = python("import careless", SWARMTWIN_CHECK_KERNELS="1").stdout.splitlines()
    assert (right, beyond.split()[0]) == ("2.0", "IndexError")
    assert retyped.startswith("TypeError Argument 1 of careless.item was first array(float64")


UNTRIED = """
import numpy as np
from swarmtwin.foundations import numba_internals

numba_internals.NEWEST_TRIED = (0, 0)
del numba_internals.TriedNumba
from swarmtwin import Dictionary, Setup
from swarmtwin.onboard.receiver.histories import HISTORY
from swarmtwin.onboard.receiver.matching import NearestClassifier

histories = np.zeros(2, HISTORY)
histories["age"], histories["bits"] = 7, (0b1100110, 0b1011100)
print(NearestClassifier(Setup(Dictionary.of(["0010111", "0011011"]))).classify(histories))
"""


def test_a_numba_that_has_not_been_tried_runs_the_kernels_without_any_short_cut():
    ran = python(UNTRIED, SWARMTWIN_CACHE="cache")
    assert ran.stdout == "[1 0]\n", ran.stderr


def test_a_kernel_whose_file_still_loads_with_a_wrong_byte_is_compiled_again():
    python(SMALL, SWARMTWIN_CACHE="cache")
    damaged = {file: file.read_bytes().replace(b"longest_run", b"longest_ruN") for file in Path("cache").rglob("*.nbc")}
    for file, data in damaged.items():
        file.write_bytes(data)
    assert python(SMALL, SWARMTWIN_CACHE="cache").stdout == "3\n"
    assert not any(b"longest_ruN" in file.read_bytes() for file in damaged)
