"""The files that UVDAR loads, for a scenario's swarm.

UVDAR takes a UAV's number to be its ID divided by the sequences on each UAV. So the sequence file has each UAV's
rows together, in the order of the UAVs, whatever their IDs are in the scenario.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import chain
from pathlib import Path

import numpy as np
import PIL.Image

from swarmtwin.foundations.errors import InputError
from swarmtwin.hardware.markers import leds_text
from swarmtwin.hardware.ocamcalib import ocamcalib_text
from swarmtwin.hardware.rig import Rig
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.signals.dictionary import Dictionary
from swarmtwin.signals.dictionary_file import dictionary_text


def sequence_rows(blueprint: Blueprint) -> list[list[int]]:
    """For each UAV, the scenario's IDs in its rows of the file. A UAV with fewer than the most is given spare ones."""
    own = [list(dict.fromkeys(ids)) for ids in blueprint.ids]
    used, most = Counter(chain(*own)), max(map(len, own))
    spare = [each for each in range(len(blueprint.dictionary)) if each not in used]
    for shared, count in used.most_common(1):
        if count > 1:
            raise InputError(f"ID {shared} is on {count} UAVs, which UVDAR cannot number. Give each UAV its own.")
    if (lacking := most * len(own) - len(used) - len(spare)) > 0:
        raise InputError(
            f"UVDAR needs {most} rows for every UAV, and the dictionary is {lacking} short of that. "
            "Give all UAVs equally many IDs, or use a larger dictionary."
        )
    return [ids + [spare.pop(0) for _ in range(most - len(ids))] for ids in own]


def write_uvdar_files(folder: Path, blueprint: Blueprint) -> None:
    """`sequences.txt`, and `model.txt` or, where the UAVs' layouts differ, `model_uavN.txt` for each."""
    rows = sequence_rows(blueprint)
    (folder / "sequences.txt").write_text(
        dictionary_text(Dictionary(blueprint.on_air.bits[list(chain(*rows))])), newline="\n"
    )
    for name, text in dict(_models(blueprint)).items():
        (folder / name).write_text(text, newline="\n")


def model_for_targets(blueprint: Blueprint, observer: int, warn: Callable[[str], None]) -> str:
    """UVDAR loads one model for all UAVs. This names the file that fits the most of the observer's targets."""
    models = _models(blueprint)
    targets = [uav for uav in range(len(models)) if uav != observer] or [observer]
    texts = [models[uav][1] for uav in targets]
    chosen = targets[texts.index(Counter(texts).most_common(1)[0][0])]
    name, text = models[chosen]
    if unfit := [str(uav) for uav in targets if models[uav][1] != text]:
        warn(
            f"UVDAR loads one LED model, here {name}, which does not fit UAV {', '.join(unfit)}. "
            "Give all UAVs one layout and equally many IDs, or disregard those poses."
        )
    rows, ids = sequence_rows(blueprint)[chosen], blueprint.ids[chosen]
    signals = 1 + max((rows.index(ids[marker[0].signal % len(ids)]) for marker in blueprint.markers[chosen]), default=0)
    if signals != len(rows):
        warn(
            f"UVDAR will number the UAVs wrongly: by {name} it expects {signals} sequences on each, but sequences.txt "
            f"has {len(rows)}. Give each UAV only as many IDs as its markers blink."
        )
    return name


def _models(blueprint: Blueprint) -> list[tuple[str, str]]:
    """Each UAV's model file: its name and its text."""
    texts = [
        leds_text(markers, [own_rows.index(each) for each in ids])
        for markers, own_rows, ids in zip(blueprint.markers, sequence_rows(blueprint), blueprint.ids, strict=True)
    ]
    all_alike = len(set(texts)) == 1
    return [("model.txt" if all_alike else f"model_uav{uav}.txt", text) for uav, text in enumerate(texts)]


def write_camera_files(folder: Path, rig: Rig, names: Mapping[int, str]) -> None:
    """`calib_NAME.txt` and `mask_NAME.png` for each of the cameras."""
    for camera, name in names.items():
        lens, mask = rig.lenses[camera], rig.masks[camera]
        (folder / f"calib_{name}.txt").write_text(ocamcalib_text(lens), newline="\n")
        PIL.Image.fromarray(255 * (np.ones(lens.shape, np.uint8) if mask is None else mask)).save(
            folder / f"mask_{name}.png"
        )
