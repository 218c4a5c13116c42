import os
import signal

import numpy as np
import psutil
import pytest
from scenes import spawn, wait_for

import swarmtwin
from swarmtwin.foundations.interrupts import insistent_interrupts
from swarmtwin.signals.inspection import inspect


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


def test_checking_a_dictionary_reports_its_progress():
    shares = []
    assert inspect(swarmtwin.Dictionary.of(["0010111", "0011011", "0011101"]), progress=shares.append)["distance"] == 2
    assert shares == pytest.approx([0, 5 / 9])


def test_the_help_lists_every_command_once_under_a_task(command):
    import typer

    from swarmtwin.cli import app

    commands = [name for name, each in typer.main.get_command(app).commands.items() if not each.hidden]
    tasks = command("--help").out.partition("Describe a swarm:")[2]
    assert sorted(line.split()[0] for line in tasks.splitlines() if line[:2] == "  " and line[2] != " ") == sorted(
        commands
    )
