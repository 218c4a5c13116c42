"""The values that a search may give each key."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.changes import key_path
from swarmtwin.scenario.drawing import is_drawn
from swarmtwin.scenario.ranges import FORMS, Range, is_range, range_of
from swarmtwin.scenario.schema import HARDWARE, Settings
from swarmtwin.scenario.values import plain
from swarmtwin.study.plan import listed_values

Values = dict[str, Any]  # of one design, by dotted key


@dataclass(frozen=True)
class Choices:
    choices: list[Any]

    @property
    def ends(self) -> list[Any]:
        return self.choices

    def holds(self, value: Any) -> bool:
        return value in self.choices

    def draw(self, rng: np.random.Generator) -> Any:
        return self.choices[rng.integers(len(self.choices))]

    def draw_near(self, value: Any, reach: float, rng: np.random.Generator) -> Any:
        return self.draw(rng) if rng.random() < 2 * reach else value


Axis = Range | Choices


def parse_vary(text: str) -> tuple[str, Any]:
    """`--vary KEY=LOW..HIGH` or `--vary KEY=A,B,...`. A bare key has None."""
    name, _, values = (part.strip() for part in text.partition("="))
    if not name:
        raise InputError(f"--vary {text} names no key. Write it as in --vary camera.exposure_us=100..3000.")
    if not values or is_range(values):
        return name, values or None
    return name, listed_values(name, values.removeprefix("[").removesuffix("]") if _is_flat_list(values) else values)


def _is_flat_list(text: str) -> bool:
    return re.fullmatch(r"\[[^\[\]]*\]", text) is not None


def axis_of(name: str, given: Any) -> Axis:
    """Raises a ValueError whose text follows the key's name."""
    if name in ("seed", "name") or name.split(".")[0] in ("sweep", "search"):
        raise ValueError("is no part of a design, so it cannot be varied. Remove it.")
    if is_range(given):
        return range_of(name, given)
    if not isinstance(given, list) or not given:
        raise ValueError(f"needs values. {FORMS}")
    choices = plain(given)
    if len(choices) < 2:
        raise ValueError(f"has only the value {choices[0]}. {FORMS}")
    if len({json.dumps(choice, sort_keys=True) for choice in choices}) < len(choices):
        raise ValueError("lists a value twice. Keep one.")
    return Choices(choices)


def of_the_measurement(names: Iterable[str]) -> list[str]:
    """Return the keys that choose which frames and estimates are scored."""
    return [name for name in names if key_path(name)[0] in ("scoring", "log")]


def value_at(settings: Settings, name: str) -> Any:
    """None where the scenario has no such part, or draws it anew for each seed."""
    if is_drawn(settings.draw, name):
        return None
    value: Any = settings.model_dump()
    for part in key_path(name):
        try:
            value = value[part]
        except (KeyError, IndexError, TypeError):
            return None
    return value


def shadowed(settings: Settings, names: Iterable[str]) -> Iterator[str]:
    """A warning for each key of the swarm's hardware that some listed UAV sets for itself, and so does not follow."""
    for name in names:
        section, _, key = name.partition(".")
        for index, uav in enumerate(settings.swarm.uavs or ()):
            if section in HARDWARE and (own := getattr(uav, section)) and key in own.model_fields_set:
                yield f"UAV {index} has its own {name}, which stays. Remove it, or vary swarm.uavs.{index}.{name}."
                break
