"""The command that lets ROS 2 nodes fly."""

import math
import re
import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import default_path, emit, working
from swarmtwin.foundations.errors import InputError, import_extra, printable


class Extra(StrEnum):
    IMAGES = "images"
    SPOTS = "spots"
    BLINKERS = "blinkers"
    POSES = "poses"


def bridge(
    path: options.ScenarioPath,
    changes: options.Changes = None,
    seed: options.Seed = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The log. Default: a new file in results/.")] = None,
    uavs: Annotated[
        str | None,
        typer.Option(
            metavar="N,N,...", help="The followers that nodes fly; the rest keep the behaviour. Default: all."
        ),
    ] = None,
    publish: Annotated[
        list[Extra] | None,
        typer.Option(
            metavar="KIND", case_sensitive=False, help="UVDAR's images, spots, blinkers or poses too. May be repeated."
        ),
    ] = None,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Follow the wall clock, and wait for no answer. Default: lock-step.")
    ] = False,
    wait: Annotated[float, options.number("Seconds for the nodes to appear; 0 is for ever.", min=0)] = 60,
    timeout: Annotated[float, options.number("Seconds for which a node may be silent; 0 is for ever.", min=0)] = 10,
    network: Annotated[
        bool, typer.Option("--network", help="Let in other machines. Whoever can publish there can fly the UAVs.")
    ] = False,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Let ROS 2 nodes fly the followers, and write the log."""
    for module in ("cyclonedds.domain", "rosbags.typesys"):
        import_extra(module, "bridge", "The bridge")
    scenario, chosen = options.scenario_of(path, changes, seed), _uavs_of(uavs)

    from swarmtwin.bridge.exchange import Timing
    from swarmtwin.bridge.flight import fly
    from swarmtwin.report.terminal import run_summary

    name, duration_s = scenario.settings.name, scenario.settings.duration_s
    out = out or default_path(name, ".h5")
    with working(name) as shown:
        flown = fly(
            scenario,
            out,
            Timing(real_time, wait or math.inf, timeout or math.inf),
            uavs=chosen,
            extras=publish or (),
            open_to_network=network,
            plugins=options.plugins_of(plugin),
            force=force,
            say=lambda message: print(printable(message), file=sys.stderr, flush=True),
            watch=lambda time_s: shown.update(time_s / duration_s, lambda: f"{time_s:.1f} of {duration_s:g} s"),
        )
    if flown.failure:
        raise InputError(
            f"{flown.failure} {flown.traffic} The log {out} holds the first {flown.result.duration_s:g} s."
        )
    lines = str(flown.traffic), f"Log: {out}", f"See it with: swarmtwin report {shlex.quote(str(out))}"
    emit(as_json, flown.as_dict(), lambda: run_summary(flown.result, *lines))
    raise typer.Exit(130 if flown.interrupted else 0)


def _uavs_of(text: str | None) -> list[int] | None:
    if text is not None and not re.fullmatch(r"\s*\d{1,9}(\s*,\s*\d{1,9})*\s*", text):
        raise InputError(f"--uavs {text} is not a list of UAVs. Write it as in --uavs 1,2,5.")
    return None if text is None else [int(uav) for uav in text.split(",")]
