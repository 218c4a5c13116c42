"""The arguments and options that several commands share."""

import math
import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swarmtwin.foundations.errors import InputError

if TYPE_CHECKING:
    from swarmtwin.scenario.loading import Scenario


class LineCode(StrEnum):
    NRZ = "nrz"
    MANCHESTER = "manchester"


def number(description: str, *names: str, **limits: Any) -> Any:
    """An option that takes a finite number."""

    def finite(value: float | None) -> float | None:
        if value is not None and not math.isfinite(value):
            raise typer.BadParameter("it is not a finite number.")
        return value

    return typer.Option(*names, help=description, callback=finite, **limits)


def choice(description: str, *names: str) -> Any:
    return typer.Option(*names, help=description, case_sensitive=False)


ScenarioPath = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A YAML file, or the name of a shipped scenario.")
]
LogPath = Annotated[Path, typer.Argument(metavar="LOG", help="A run's log.")]
ResultsPath = Annotated[Path, typer.Argument(metavar="LOG_OR_DIR", help="A run's log, or a sweep's folder.")]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Replace a dotted key's value. May be repeated.")
]
Seed = Annotated[int | None, typer.Option(help="Replace the scenario's seed.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what is already at the output path.")]
PluginFiles = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load your own stages from this file. May be repeated."),
]
Workers = Annotated[int | None, typer.Option(min=1, max=1024, help="Local processes. Default: one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")]
DictionaryFile = Annotated[Path, typer.Option("--dictionary", metavar="FILE", help="One sequence a row.")]
ClassifierName = Annotated[
    str, typer.Option("--classifier", metavar="NAME", help="correlation, nearest, sequential, exact, or a plug-in.")
]
RecordingPath = Annotated[
    Path,
    typer.Argument(metavar="RECORDING", help="A folder of images, an image, a video, a table of spots, or a ROS bag."),
]
FrameRate = Annotated[float | None, number("The camera's rate. Default: by the stamps, or else 60.")]
Topic = Annotated[str | None, typer.Option(help="The bag's topic of images or spots, if it has several.")]
BitDepth = Annotated[int | None, typer.Option(help="The bits in use in 16-bit pixels. Default: by the brightest.")]
LineCodeOption = Annotated[LineCode, choice("How bits become light.")]
Uav = Annotated[int, typer.Option(help="The observer, counted from 0.")]
CameraName = Annotated[
    str | None, typer.Option("--camera", metavar="NAME", help="Default: the UAV's first camera, left.")
]
Start = Annotated[float, number("Seconds into the run.", "--start", min=0)]
MinPower = Annotated[float, number("Least share of ones.", min=0, max=1)]
MaxOnes = Annotated[int, typer.Option(min=1, max=62, help="Longest circular run of ones.")]
MaxZeros = Annotated[int, typer.Option(min=1, max=62, help="Longest circular run of zeros.")]
Distance = Annotated[int, typer.Option(min=1, max=24, help="Least circular Hamming distance.")]


def changes_of(changes: list[str] | None, seed: int | None) -> dict[str, Any]:
    from swarmtwin.scenario.changes import parse_change

    values: dict[str, Any] = {}
    for name, value in map(parse_change, changes or ()):
        values.pop(name, None)  # a key that is set again takes its later place in the order
        values[name] = value
    return values | ({} if seed is None else {"seed": seed})


def scenario_of(path: Path, changes: list[str] | None, seed: int | None) -> "Scenario":
    from swarmtwin.scenario.loading import load_scenario

    return load_scenario(path, changes_of(changes, seed), by="--set")


def link_of(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d{1,9})\D+(\d{1,9})\s*", text)):
        raise InputError(f"--link {text} is not a pair of UAVs. Write it as in --link 0,1.")
    return int(found[1]), int(found[2])


def figure_format_of(out: Path) -> str:
    if out.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{out} names no figure format. End it in .png, .svg or .pdf.")
    return out.suffix.lower()[1:]


def plugins_of(files: list[Path] | None) -> list[type]:
    from swarmtwin.onboard.plugins import load_plugins

    return load_plugins(files or ())
