"""The paths under which released versions had modules that now lie elsewhere. Imports and pickles still find them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_READERS = ("geodesy", "trajectory_columns", "trajectory_files", "trajectory_kinds")
_FOLDERS = {
    "files": " ".join(f"physical.world.{name}" for name in _READERS),
    "foundations": "arrays buckets compiled errors geometry interrupts intervals places randomness",
    "hardware": "optics.lens optics.markers optics.rig",
    "onboard": "plugins receiver",
    "physical": "optics world engine.lights",
    "preparation": "engine.blueprint engine.checks engine.sequences",
    "probes": "engine.coverage",
}
_IN_REPORT = {
    "animation": "pictures.animation",
    "coverage_figure": "figures.coverage",
    "culprits": "explanation.causes",
    "estimation_figures": "figures.estimation",
    "fit_views": "figures.fit",
    "live": "terminal.live",
    "overlays": "pictures.overlays",
    "player_data": "page.player_data",
    "reach_views": "figures.reach",
    "reports": "page",
    "run_figures": "figures.run",
    "solid_faces": "figures.solid_faces",
    "sweep_figures": "figures.sweep",
    "theory_views": "terminal.theory",
    "words": "prose",
}
_RENAMED = {
    "fitting.whole": "fitting.recording_fit",
    "foundations.link_only": "foundations.numba_internals",
    "reproduction.whole": "reproduction.all_parts",
    "study.plugin_code": "preparation.plugin_code",
    "signals.words": "signals.packed_bits",
} | {f"report.{former}": f"report.{now}" for former, now in _IN_REPORT.items()}
_MOVED = {
    f"swarmtwin.{former}": f"swarmtwin.{folder}.{former.rpartition('.')[2]}"
    for folder, names in _FOLDERS.items()
    for former in names.split()
} | {f"swarmtwin.{former}": f"swarmtwin.{now}" for former, now in _RENAMED.items()}


def _present_path(name: str) -> str | None:
    moved = (now + name.removeprefix(former) for former, now in _MOVED.items() if f"{name}.".startswith(f"{former}."))
    return next(moved, None)


class _Redirect:
    """Finds and loads a former path as the very module that is at the present one."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        present = _present_path(name) if name.startswith("swarmtwin.") else None
        return ModuleSpec(name, self, loader_state=present) if present and find_spec(present) else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)  # type: ignore[union-attr]


def keep_former_paths() -> None:
    sys.meta_path.insert(0, _Redirect())
