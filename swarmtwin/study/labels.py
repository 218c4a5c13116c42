"""Short names for a sweep's keys, values and points."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def short_keys(keys: Sequence[str]) -> dict[str, str]:
    """Each dotted key's shortest ending that begins with a name and is no other key's."""

    def short(key: str) -> str:
        parts = key.split(".")
        endings = (".".join(parts[start:]) for start in reversed(range(len(parts))) if not parts[start].isdecimal())
        return next((end for end in endings if sum(f".{other}".endswith(f".{end}") for other in keys) == 1), key)

    return {key: short(key) for key in keys}


def whole_label(value: Any) -> str:
    """A key that is null, or a section that is empty, has its default."""
    if value is None or value == {}:
        return "default"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name}: {whole_label(each)}' for name, each in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(whole_label, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _brief_label(value: Any) -> str:
    """A choice speaks for itself: `{preset: uvdar}` is uvdar."""
    if not (isinstance(value, dict) and value):
        return whole_label(value)
    return " + ".join(each if isinstance(each, str) else f"{name} {whole_label(each)}" for name, each in value.items())


class Labels:
    """For the points that have these `values`. What differs gets different labels."""

    def __init__(self, values: Iterable[Mapping[str, Any]]) -> None:
        points = list(values)
        self.keys = short_keys(list(points[0]))
        self._brief = {
            key: len({_brief_label(each[key]) for each in points}) == len({whole_label(each[key]) for each in points})
            for key in self.keys
        }

    def value(self, key: str, value: Any) -> str:
        return _brief_label(value) if self._brief[key] else whole_label(value)

    def cells(self, values: Mapping[str, Any]) -> list[str]:
        return [self.value(key, value) for key, value in values.items()]

    def point(self, values: Mapping[str, Any], without: str | None = None) -> str:
        named = (f"{self.keys[key]}={self.value(key, value)}" for key, value in values.items() if key != without)
        return ", ".join(named) or "the scenario as it is"
