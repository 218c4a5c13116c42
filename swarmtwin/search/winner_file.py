"""A design as a whole scenario, which runs from the search's folder."""

import os
from contextlib import suppress
from pathlib import Path

from swarmtwin.files.yaml_text import write_yaml
from swarmtwin.foundations.errors import printable
from swarmtwin.scenario.changes import apply_changes
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.named_files import named_files
from swarmtwin.scenario.origin import dotted
from swarmtwin.scenario.schema import Settings
from swarmtwin.search.space import Values
from swarmtwin.study.plan import value_text


def scenario_text(start: Scenario, values: Values, folder: Path, remark: str) -> str:
    design = start.changed(values)
    keys = {name: value for name, value in design.settings.spelled_out().items() if name not in ("sweep", "search")}
    files = named_files(Settings.model_validate(keys))
    keys = apply_changes(keys, {dotted(path): _seen_from(folder, design.files[name].name) for path, name in files})
    comments = [remark, *(f"  {name}: {value_text(value)}" for name, value in values.items())]
    return "".join(f"# {' '.join(printable(line).splitlines())}\n" for line in comments) + write_yaml(keys)


def _seen_from(folder: Path, file: str) -> str:
    path = Path(file).parent.resolve() / Path(file).name
    with suppress(ValueError):  # it is on another drive
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()
