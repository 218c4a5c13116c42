"""Which code made a result: the versions of Python, swarmtwin and its libraries, and each plug-in's digest."""

import hashlib
import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.places import PACKAGE
from swarmtwin.onboard.plugins import Plugins, class_of
from swarmtwin.preparation.plugin_code import PluginCode
from swarmtwin.preparation.software import FINDERS
from swarmtwin.version import __version__

Provenance = dict[str, Any]  # `versions` by name, and the digests of the `plugins` by kind and name

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "pybullet", "simpy")  # those whose arithmetic reaches a result
_FLYING_PACKAGES = ("engine", "foundations", "hardware", "onboard", "physical", "scenario", "scoring", "signals")


@cache
def versions() -> dict[str, str]:
    """Return each by name. `swarmtwin source` is a digest of the code that flies, which tells an edited checkout."""
    source = hashlib.sha256()
    for path in sorted(path for package in _FLYING_PACKAGES for path in (PACKAGE / package).rglob("*.py")):
        source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    found = {"python": platform.python_version(), "swarmtwin": __version__, "swarmtwin source": source.hexdigest()[:16]}
    for name in _LIBRARIES:
        found[name] = "unknown"
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def provenance_of(plugins: Mapping[str, type]) -> Provenance:
    """`plugins` are by kind and name, as `Software.plugins` gives them."""
    return {"versions": versions(), "plugins": {name: PluginCode(stage).digest for name, stage in plugins.items()}}


def is_provenance(value: Any) -> bool:
    """Whether something that was read from a file has the right form."""
    parts = [value.get("versions"), value.get("plugins")] if isinstance(value, dict) else [None]
    return all(isinstance(part, dict) and all(isinstance(each, str) for each in part.values()) for part in parts)


def other_versions(then: Mapping[str, str]) -> str:
    """Return the versions that differ from those here, in words, or "" if none does."""
    now = versions()
    names = [name for name in now if then.get(name, now[name]) != now[name]]
    names = [name for name in names if name != "swarmtwin source" or "swarmtwin" not in names]
    return ", ".join(f"{name} {then[name]} (now {now[name]})" for name in names)


class PresentCode:
    """The digests of the plug-ins at hand, as they stand when it is made."""

    def __init__(self, plugins: Plugins) -> None:
        self._plugins = plugins
        self._digests = {plugin: PluginCode(plugin).digest for plugin in plugins}

    def digest_of(self, stage: str) -> str | None:
        """Return the digest of a stage such as `behaviour mine`, or None if it is not at hand."""
        kind, _, name = stage.partition(" ")
        try:
            plugin = class_of(FINDERS[kind](name, self._plugins))
        except (InputError, KeyError):
            return None
        if plugin not in self._digests:  # it is installed
            self._digests[plugin] = PluginCode(plugin).digest
        return self._digests[plugin]

    def edited(self, then: Mapping[str, str]) -> list[str]:
        """Return those of the stages in `then` that are at hand with another digest."""
        return [stage for stage, digest in then.items() if self.digest_of(stage) not in (None, digest)]
