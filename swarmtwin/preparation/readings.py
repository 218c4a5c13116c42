"""How each of a scenario's files was understood, for its author to check."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.files.trajectory_files import read_trajectory
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.hardware.lens_files import read_lens
from swarmtwin.hardware.markers import layout_table, marker_layout
from swarmtwin.physical.world.airframes import read_body
from swarmtwin.physical.world.solids import mesh_solid
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scenario.hardware import Leds
from swarmtwin.scenario.motion import Path as PathSettings
from swarmtwin.scenario.named_files import named_files
from swarmtwin.scenario.origin import dotted
from swarmtwin.scenario.surroundings import Obstacle
from swarmtwin.signals.dictionary_file import dictionary_table


def readings_of(blueprint: Blueprint) -> list[dict[str, Any]]:
    """A row for each file, with its `key`, its `file` and a `reading`. A path's also has its figures as numbers."""
    return list({(row["file"], row["reading"]): row for row in _readings(blueprint)}.values())


def _readings(blueprint: Blueprint) -> Iterator[dict[str, Any]]:
    for key, name in named_files(blueprint.settings):
        section: Any = blueprint.settings
        for part in key[:-1]:
            section = section[part] if isinstance(part, int) else getattr(section, part)
        row, source = {"key": dotted(key), "file": name}, blueprint.scenario.files[name]
        if isinstance(section, PathSettings):
            yield row | _of_path(section, source)
        else:
            yield row | {"reading": _reading(blueprint, section, str(key[-1]), name)}


def _of_path(path: PathSettings, source: Source) -> dict[str, Any]:
    samples = read_trajectory(source, path.format, lambda _: None, path.file_keys)
    duration_s, top_speed_mps = samples.time_s[-1] * path.time_scale, samples.top_speed_mps() / path.time_scale
    extent_m = np.ptp(samples.position_m, axis=0)
    return {
        "reading": f"read {samples.reading}; {duration_s:.4g} s, {_size(extent_m)}, at up to {top_speed_mps:.3g} m/s",
        "duration_s": duration_s,
        "extent_m": extent_m.tolist(),
        "top_speed_mps": top_speed_mps,
    }


def _reading(blueprint: Blueprint, section: Any, key: str, name: str) -> str:
    files, source = blueprint.scenario.files, blueprint.scenario.files[name]
    if key == "calibration":
        lens = read_lens(source, section.calibration_camera)
        return f"a lens of {lens.shape[1]}×{lens.shape[0]} pixels, with {1 / lens.pixel_rad:.0f} to the radian"
    if key == "mask":
        from swarmtwin.files.images import read_mask  # Pillow is needed only here

        return f"a mask that hides {1 - read_mask(source).mean():.1%} of the image"
    if key == "urdf":
        body = read_body(name, files)
        return f"{body.mass_kg:.3g} kg, with {len(body.solids)} collision shape(s) within {body.radius_m:.2f} m"
    if isinstance(section, Obstacle):
        solid = mesh_solid(source, section.scale)
        return f"a mesh of {len(solid.mesh.triangles) if solid.mesh else 0:,} triangles, {_size(2 * solid.half_m)}"
    if isinstance(section, Leds):
        table, markers = layout_table(source), marker_layout(section, files)
        how = table.describe() if table else "as x y z type pitch yaw signal"
        return f"read {how}; {sum(map(len, markers))} LEDs in {len(markers)} markers"
    table, dictionary = dictionary_table(source), blueprint.dictionary
    how = table.describe() if table else "as one sequence a row"
    return f"read {how}; {len(dictionary)} sequences of {dictionary.length} bits"


def _size(extent_m: FloatArray) -> str:
    return f"{' × '.join(f'{side:.3g}' for side in extent_m)} m"
