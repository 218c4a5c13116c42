"""A scenario with the contents of its files, complete enough to run on another machine."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os.path import exists, expanduser, isfile
from pathlib import Path
from typing import Any

from swarmtwin.files.source import Source
from swarmtwin.files.yaml_text import KeyPath, read_yaml, write_yaml
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.places import shipped_scenarios
from swarmtwin.scenario.changes import apply_changes, key_path, typed
from swarmtwin.scenario.drawing import checked_draw, drawn_files, drawn_note, drawn_values, pinned
from swarmtwin.scenario.inheritance import extended
from swarmtwin.scenario.named_files import (
    find_file,
    find_mesh,
    find_trajectory,
    mesh_key,
    named_files,
    not_in_log,
    urdf_meshes,
)
from swarmtwin.scenario.origin import Origin
from swarmtwin.scenario.schema import Settings, keys_of_preset
from swarmtwin.scenario.values import plain

_MOST_EXTENDED = 100
_DRAWS_TRIED = 100  # a `draw` that gives no valid scenario for so many seeds is wrong itself


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Make one with `load_scenario` or `build_scenario`."""

    settings: Settings
    files: dict[str, Source]  # by the name that the scenario uses
    origin: Origin
    _given: dict[str, Any]
    _folder: Path | None  # None for a log's scenario, which has only the files that are in the log
    drawn: dict[str, Any] = field(default_factory=dict)  # what its `draw` gave for its seed, by dotted key
    # Why those values make no scenario, if they do not. A study can still use its other seeds, and until then
    # `settings` are those of a seed that is valid.
    _flaw: str | None = None

    def __repr__(self) -> str:
        return f"<Scenario {self.settings.name}: {self.settings.swarm.count} UAVs, {self.settings.duration_s:g} s>"

    def changed(self, changes: Mapping[str, Any], *, by: str = "the caller") -> "Scenario":
        """A copy with new values for some keys, such as `{"swarm.size": 20}`. Errors say `by` whom."""
        return assemble(self._given, self.origin, self._folder, changes, self.files, by)

    def to_yaml(self) -> str:
        """The scenario with all its defaults. Keys that are drawn have this seed's values, which a comment lists."""
        self.require_valid_draw()
        comments = [f"# Seed {self.settings.seed} drew these values:\n"] if self.drawn else []
        comments += [f"#   {name}: {typed(value)}\n" for name, value in self.drawn.items()]
        return write_yaml(self.settings.spelled_out()) + "".join(comments)

    def require_valid_draw(self) -> None:
        if self._flaw:
            raise InputError(self._flaw)


def load_scenario(path: Path | str, changes: Mapping[str, Any] | None = None, *, by: str = "the caller") -> Scenario:
    """Read a scenario file, or a shipped scenario by name.

    `changes` maps dotted keys to new values. Errors say `by` whom they were changed.
    """
    path = locate(path)
    values, origin = read_mapping(Source.read(path))
    return assemble({"name": path.stem} | values, origin, path.parent, changes or {}, {}, by)


def build_scenario(values: Mapping[str, Any], folder: Path | str = ".") -> Scenario:
    """A scenario from a mapping with the keys of a scenario file. Its files are looked for in `folder`."""
    return assemble(dict(values), Origin("scenario"), Path(folder), {}, {})


def locate(path: Path | str) -> Path:
    """`path`, unless it is no file but the name of a shipped scenario."""
    examples = shipped_scenarios()
    if isfile(path):
        return Path(path)
    if str(path).isidentifier() and str(path) not in examples and not exists(path):
        raise InputError(f"{path} is neither a file nor a shipped scenario. Choose from: {', '.join(examples)}.")
    return examples.get(str(path), Path(path))


def read_mapping(source: Source, trusted: bool = False) -> tuple[dict[str, Any], Origin]:
    values, lines = read_yaml(source, "a scenario", trusted)
    if not isinstance(values, dict):
        raise source.error(1, "this is not a scenario, which has lines of `key: value`. Start one with: swarmtwin init")
    return values, Origin(source.name, lines)


def assemble(
    values: dict[str, Any],
    origin: Origin,
    folder: Path | None,
    changes: Mapping[str, Any],
    known: Mapping[str, Source],
    by: str = "the caller",
) -> Scenario:
    """Validate `values` after `changes`, and read the files that they name, except those already `known`.

    Without a `folder`, only files that the changes name are read.
    """
    if folder is None and values.get("extends") is not None:
        raise origin.error(("extends",), "has no place in a log, so the log is damaged. Run the scenario again.")
    values, origin = _inherit(values, origin, folder or Path(), [Path(origin.name).resolve()])
    if "extends" in changes:
        changed = replace(origin, changed=origin.changed | {("extends",): by})
        values, origin = _inherit(values | {"extends": changes["extends"]}, changed, folder or Path(), [])
        changes = {name: value for name, value in changes.items() if name != "extends"}
    values, origin = _with_changes(values, origin, changes, by)
    if not values.get("draw"):
        settings = origin.validate(Settings, values)
        files = _read_files(settings, [], origin, folder, known)
        return Scenario(settings, files, origin, values, folder)
    values["draw"] = checked_draw(values["draw"], origin)
    seed = origin.validate(Settings, {name: values[name] for name in values.keys() & {"seed"}}).seed
    first_drawn, flaw = drawn_values(values, seed, origin), None
    for later in range(_DRAWS_TRIED):
        drawn = drawn_values(values, seed + later, origin) if later else first_drawn
        try:
            flight, flight_origin = _with_changes(values | {"draw": {}}, origin, drawn, "its draw")
            settings = flight_origin.validate(Settings, flight | {"draw": values["draw"]})
        except InputError as error:
            flaw = flaw or f"{error}\n{drawn_note(seed, drawn)}"
            continue
        # Workers on other machines get every file that any seed may draw.
        files = _read_files(settings, drawn_files(values["draw"]), origin, folder, known)
        return Scenario(settings, files, flight_origin, values, folder, first_drawn, flaw)
    raise InputError(flaw)


def _with_changes(
    values: dict[str, Any], origin: Origin, changes: Mapping[str, Any], by: str
) -> tuple[dict[str, Any], Origin]:
    """A key that is changed is no longer drawn."""
    if changes.get("receiver.preset"):
        kept = [path[-1] for path in origin.changed if path[:-1] == ("receiver",)]
        values = without_stages(values, kept, changes["receiver.preset"])
    changed = origin.changed | dict.fromkeys(map(key_path, changes), by)
    if isinstance(values.get("draw"), dict):
        values = values | {"draw": (draw := pinned(values["draw"], changes))}
        # A key within a drawn section is set once that has been drawn.
        changes = {name: value for name, value in changes.items() if draw.get(name) != [value]}
    return apply_changes(values, changes), replace(origin, changed=changed)


def _read_files(
    settings: Settings,
    drawn: Iterable[tuple[KeyPath, str]],
    origin: Origin,
    folder: Path | None,
    known: Mapping[str, Source],
) -> dict[str, Source]:
    files: dict[str, Source] = {}
    for path, name in [*named_files(settings), *drawn]:
        # A name typed on the command line may also be meant from the current folder.
        from_outside = origin.changed_by(path) or (folder is None and path in origin.inherited)
        folders = ([folder] if folder else []) + ([Path()] if from_outside else [])
        find = partial(find_trajectory, settings=settings) if path[-2:] == ("path", "file") else find_file
        try:
            files[name] = files.get(name) or known.get(name) or find(name, folders)
            for mesh in urdf_meshes(files[name]) if path[-1] == "urdf" else ():
                if name in known and mesh_key(name, mesh) not in known and folder is None:
                    raise not_in_log(mesh)
                files[mesh_key(name, mesh)] = known.get(mesh_key(name, mesh)) or find_mesh(files[name], mesh)
        except InputError as error:
            raise origin.error(path, f"names a file that cannot be used: {error}") from None
    return files


def _inherit(values: dict[str, Any], origin: Origin, folder: Path, chain: list[Path]) -> tuple[dict[str, Any], Origin]:
    """The values with those of the file that they extend, which is not needed again. `chain` led to them."""
    if values.get("extends") is None:
        return values, origin
    name = Path(expanduser(str(plain(values["extends"])).replace("\\", "/")))
    places = [folder / name, *([name] if origin.changed_by(("extends",)) else [])]
    path = next(filter(isfile, places), shipped_scenarios().get(str(name), places[0]))
    try:
        source = Source.read(path)
    except InputError as error:
        raise origin.error(("extends",), f"names a file that cannot be used: {error}") from None
    if path.resolve() in chain:
        circle = " → ".join(each.name for each in [*chain, path])
        raise origin.error(("extends",), f"goes round in a circle: {circle}. Remove it from one of them.")
    if len(chain) > _MOST_EXTENDED:
        raise origin.error(("extends",), f"is the end of a chain of over {_MOST_EXTENDED} files. Merge some of them.")
    base = _inherit(*read_mapping(source), path.parent, [*chain, path.resolve()])
    own = {key: value for key, value in values.items() if key != "extends"}
    return extended(*base, name.parent if path == places[0] else path.parent.resolve(), own, origin)


def without_stages(values: dict[str, Any], kept: Collection[object] = (), preset: object = None) -> dict[str, Any]:
    """A preset that is set from outside a file replaces the stages that the file names, and any levels that it sets."""
    receiver = values.get("receiver")
    if not isinstance(receiver, dict):
        return values
    dropped = keys_of_preset(preset).difference(kept)
    return values | {"receiver": {name: value for name, value in receiver.items() if name not in dropped}}
