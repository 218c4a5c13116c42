import json
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import swarmtwin
from swarmtwin.cli import main

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# A shell starts its background jobs with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

REAL = os.environ.get("SWARMTWIN_TEST_FILES") and Path(os.environ["SWARMTWIN_TEST_FILES"], "real").resolve()


@pytest.fixture
def real():
    if not REAL:
        pytest.skip("SWARMTWIN_TEST_FILES names no folder of other people's files; see docs/architecture.md")
    assert REAL.is_dir(), f"SWARMTWIN_TEST_FILES has no folder {REAL}"
    return REAL


@pytest.fixture
def case_files(real):
    return {
        "A": real / "sequences/TBS-L8-P0.400000-HD1-NO7-NZ7-Na22.txt",
        "B": real / "sequences/TBS-L13-P0.400000-HD3-NO7-NZ7-Na22.txt",
    }


@pytest.fixture
def cases(case_files):
    return {case: swarmtwin.load_dictionary(path) for case, path in case_files.items()}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one line of a clean refusal."""
        assert (self.status, self.out) == (2, "")
        (line,) = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert "Traceback" not in self.err
        return line


@pytest.fixture
def command(capfd, monkeypatch):
    """Runs the real entry point in this process. The first argument is split at spaces."""

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["swarmtwin", *line.split(), *map(str, more)])
        handler = signal.getsignal(signal.SIGTERM)
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ending:
            main()
        signal.signal(signal.SIGTERM, handler)
        return Ran(ending.value.code or 0, *capfd.readouterr())

    return run


def pytest_collection_modifyitems(items):
    """The checked kernels compile on one core while the other compiles the usual ones."""
    items.sort(key=lambda item: item.path.name != "test_checked_kernels.py")
