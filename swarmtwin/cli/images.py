"""The commands that write a camera's images, and read real ones."""

import os
from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import default_path, emit, working


def frames(
    path: Annotated[Path, typer.Argument(metavar="SCENARIO_OR_LOG", help="A log is replayed exactly.")],
    uav: options.Uav = 0,
    camera: options.CameraName = None,
    start_s: options.Start = 0.0,
    count: Annotated[int, typer.Option(min=1, max=10**9, help="Frames to write.")] = 60,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A folder for 8-bit PNGs.")] = None,
    gif: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An animation, beside or in place of the PNGs.")
    ] = None,
    overlay: Annotated[bool, typer.Option("--overlay", help="Draw tracks, IDs and ground truth.")] = False,
    changes: options.Changes = None,
    seed: options.Seed = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write one camera's full images."""
    from swarmtwin import running
    from swarmtwin.log.reader import is_hdf5, open_log, replayable
    from swarmtwin.report.pictures import write_frames

    source: Any
    if is_hdf5(path) or path.suffix == ".h5":
        source = open_log(path)
        if changes or seed is not None:
            source = replayable(source).changed(options.changes_of(changes, seed), by="--set")
    else:
        source = options.scenario_of(path, changes, seed)
    if out is None and gif is None:
        out = default_path(path.stem, "-frames")
    with working("frames") as shown:
        feed = running.frames(source, uav, camera, start_s=start_s, plugins=options.plugins_of(plugin))
        written = write_frames(shown.over(islice(feed, count), count), out, gif, overlay, force)
    if written < count:
        running.warn(f"The run ends after {written} of the {count} frames. Start earlier or raise duration_s.")
    places = " and ".join(str(place) for place in (out, gif) if place)
    emit(
        as_json,
        {"frames": written, "out": out and str(out), "gif": gif and str(gif)},
        note=f"Wrote {written} frames to {places}",
    )


def animate(
    path: options.LogPath,
    out: Annotated[Path | None, typer.Option(metavar="FILE.gif", help="Default: beside the log.")] = None,
    uav: options.Uav = 0,
    camera: options.CameraName = None,
    start_s: options.Start = 0.0,
    count: Annotated[int, typer.Option(min=1, max=600, help="Pictures, of which ten are shown each second.")] = 100,
    speed: Annotated[float, options.number("Times real time.", min=0.01, max=1000)] = 2.0,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Make a GIF of the swarm beside one camera's view."""
    from swarmtwin import open_log, running
    from swarmtwin.files.output import new_file
    from swarmtwin.report.pictures.animation import write_animation

    log, out = open_log(path), out or path.with_suffix(".gif")
    with new_file(out, force) as draft, working("animate") as shown:
        feed = running.frames(log, uav, camera, start_s=start_s, plugins=options.plugins_of(plugin))
        settings = log.scenario.settings
        stride = max(round(speed * settings.hardware(uav, "clock").rate_hz / 10), 1)
        name = camera or settings.hardware(uav, "camera").all_mounts[0].name
        written = write_animation(log, shown.over(islice(feed, 0, count * stride, stride), count), uav, name, draft)
    emit(as_json, {"pictures": written, "out": str(out)}, note=f"Wrote {written} pictures to {out}")


def _stage(names: str) -> Any:
    return typer.Option(metavar="NAME", help=f"{names}, or a plug-in.")


def receive(
    recording: options.RecordingPath,
    dictionary: options.DictionaryFile,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="uvdar, uvdar2022 or uvdar_ros2. Default: our receiver.")
    ] = None,
    classifier: Annotated[str | None, _stage("correlation (default), nearest, sequential, exact")] = None,
    tracker: Annotated[str | None, _stage("polynomial (default), hough, ami, ami_ros2, ht4d")] = None,
    detector: Annotated[str | None, _stage("contrast (default), uvdar, uvdar_ros2")] = None,
    threshold: Annotated[
        int | None, typer.Option(help="The grey level that a spot must exceed. Default: 50, or the preset's.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other key of a scenario's receiver section."),
    ] = None,
    line_code: options.LineCodeOption = options.LineCode.NRZ,
    rate_hz: options.FrameRate = None,
    topic: options.Topic = None,
    bit_depth: options.BitDepth = None,
    mask: Annotated[Path | None, typer.Option(metavar="FILE", help="An image whose black pixels are ignored.")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "--csv", metavar="FILE", help="Write each ID in each frame as CSV.")
    ] = None,
    plugin: options.PluginFiles = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Run the receiver on a real recording."""
    from swarmtwin.files.output import new_file, write_columns
    from swarmtwin.recordings import reception
    from swarmtwin.recordings.agreement import ids_beside
    from swarmtwin.report.terminal import reception_summary
    from swarmtwin.scenario.changes import apply_changes
    from swarmtwin.signals.dictionary_file import load_dictionary

    given = {"preset": preset, "classifier": classifier, "tracker": tracker, "detector": detector}
    named: dict[str, Any] = {name: value for name, value in given.items() if value}
    named |= {} if threshold is None else {"threshold": threshold}
    receiver = apply_changes(
        named, {name.removeprefix("receiver."): value for name, value in options.changes_of(changes, None).items()}
    )
    with new_file(out, force) if out else nullcontext() as draft, working("receive"):
        found = reception.receive(
            recording,
            load_dictionary(dictionary),
            receiver,
            line_code=line_code,
            rate_hz=rate_hz,
            topic=topic,
            mask=mask,
            bit_depth=bit_depth,
            plugins=options.plugins_of(plugin),
        )
        if draft:
            columns = {name: found.outputs[name].tolist() for name in found.outputs.dtype.names}
            if found.recorded is not None:
                columns["recorded_id"] = ids_beside(found.outputs, found.recorded).tolist()
            write_columns(draft, columns)
    emit(as_json, found.as_dict(), lambda: reception_summary(found), f"Wrote {out}" if out else "")


def fit(
    recording: options.RecordingPath,
    dictionary: Annotated[Path | None, typer.Option(metavar="FILE", help="The sequences; the clocks need it.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The scenario to write. A picture of the spots goes beside it.")
    ] = None,
    distance_m: Annotated[
        float | None, options.number("From the camera to the middle of the UAV; the gain needs it.", min=0.5, max=1000)
    ] = None,
    exposure_us: Annotated[float | None, options.number("The camera's exposure. Default: 500.", min=1, max=1e6)] = None,
    markers: Annotated[Path | None, typer.Option(metavar="FILE", help="The UAV's LEDs, if not the default's.")] = None,
    line_code: options.LineCodeOption = options.LineCode.NRZ,
    rate_hz: options.FrameRate = None,
    topic: options.Topic = None,
    bit_depth: options.BitDepth = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Measure a rig's clocks, noise and spots from a recording."""
    from swarmtwin.files.output import new_file
    from swarmtwin.fitting.recording_fit import fit_recording
    from swarmtwin.fitting.scenario_text import scenario_text
    from swarmtwin.recordings.opening import open_recording
    from swarmtwin.report.figures.fit import fit_summary, spots_figure
    from swarmtwin.report.style import rendered
    from swarmtwin.running import warn
    from swarmtwin.scenario.loading import build_scenario
    from swarmtwin.signals.dictionary_file import load_dictionary

    out = out or default_path(recording.stem, ".yaml")
    picture = out.parent / f"{out.stem}-spots.png"
    given = {name: value for name, value in {"camera.exposure_us": exposure_us, "leds.file": markers}.items() if value}
    known = build_scenario({}).changed(given, by="the command")
    on_air = load_dictionary(dictionary).on_air(line_code) if dictionary else None
    with new_file(out, force) as draft, working("fit"):
        opened = open_recording(recording, topic, rate_hz, bit_depth, warn)
        found = fit_recording(opened, on_air, known, distance_m, rate_hz is not None)
        found.given |= given | ({"leds.file": os.path.relpath(markers, out.parent)} if markers else {})
        draft.write_text(scenario_text(found), encoding="utf-8")
        if found.spots:
            with new_file(picture, force) as picture_draft:
                picture_draft.write_bytes(rendered(spots_figure(found), "png"))
    places = {"out": str(out), "picture": str(picture) if found.spots else None}
    note = f"Wrote {' and '.join(filter(None, places.values()))}\nStart a scenario from it with: extends: {out}"
    emit(as_json, found.as_dict() | places, lambda: fit_summary(found), note)
