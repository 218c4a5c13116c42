"""A design as a whole scenario, which runs from the search's folder."""

import os
from contextlib import suppress
from pathlib import Path

from swarmtwin.files.yaml_text import write_yaml
from swarmtwin.foundations.errors import printable
from swarmtwin.scenario.inheritance import with_files_renamed
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.values import plain
from swarmtwin.search.space import Values
from swarmtwin.study.plan import value_text


def scenario_text(start: Scenario, values: Values, folder: Path, remark: str) -> str:
    design = start.changed(values)
    # Spelled out, the defaults that follow from one seed's drawn values would stay for every other seed.
    whole = design._given if design.settings.draw else design.settings.spelled_out()
    keys = {name: value for name, value in plain(whole).items() if name not in ("sweep", "search")}
    places = {name: _seen_from(folder, source.name) for name, source in design.files.items()}
    keys = with_files_renamed(keys, lambda name: places.get(name, name))
    comments = [remark, *(f"  {name}: {value_text(value)}" for name, value in values.items())]
    return "".join(f"# {' '.join(printable(line).splitlines())}\n" for line in comments) + write_yaml(keys)


def _seen_from(folder: Path, file: str) -> str:
    path = Path(file).parent.resolve() / Path(file).name
    with suppress(ValueError):  # it is on another drive
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()
