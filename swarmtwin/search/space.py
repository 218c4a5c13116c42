"""The values that a search may give each key."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, get_args

import numpy as np
from pydantic.fields import FieldInfo

from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.changes import key_path
from swarmtwin.scenario.origin import section_of
from swarmtwin.scenario.schema import HARDWARE, Settings
from swarmtwin.scenario.values import plain
from swarmtwin.study.plan import listed_values

Values = dict[str, Any]  # of one design, by dotted key

_NUMBER = r"([-+]?\d{1,15}(?:\.\d{1,15})?(?:e[-+]?\d{1,2})?)"
_TO = r"\s*(?:\.\.|:)\s*"
_RANGE = re.compile(rf"\s*{_NUMBER}{_TO}{_NUMBER}(?:(?:{_TO}|\s+step\s+){_NUMBER}|[\s:,]*(log))?\s*", re.IGNORECASE)
_FORMS = "Give it a list of choices, or a range such as 2..9, 100..3000 log or 0..90 step 5."


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool = False
    step: float | None = None
    whole: bool = False

    @property
    def ends(self) -> list[Any]:
        return [self.tidy(self.low), self.tidy(self.high)]

    def holds(self, value: Any) -> bool:
        if not is_number(value) or not self.low <= value <= self.high:
            return False
        return not self.step or math.isclose(value, self.tidy(value), abs_tol=1e-9 * self.step)

    def draw(self, rng: np.random.Generator) -> float:
        if self.step:
            return self.tidy(self.low + self.step * int(rng.integers(round((self.high - self.low) / self.step) + 1)))
        if self.log:
            return self.tidy(self.low * (self.high / self.low) ** rng.random())
        return self.tidy(rng.uniform(self.low, self.high))

    def draw_near(self, value: float, reach: float, rng: np.random.Generator) -> float:
        """`reach` is a standard deviation, as a share of the range."""
        shift = rng.normal(0, reach)
        moved = value * (self.high / self.low) ** shift if self.log else value + shift * (self.high - self.low)
        return self.tidy(min(max(moved, self.low), self.high))

    def tidy(self, value: float) -> float:
        """To the nearest step, or else to a hundredth of the range or finer, so that a person can type it."""
        if self.step:
            value = float(f"{self.low + round((value - self.low) / self.step) * self.step:.15g}")
        elif self.low < value < self.high:
            span = min(value, self.high - self.low) if self.log else self.high - self.low
            value = round(value, 2 - math.floor(math.log10(span)))
        value = min(max(value, self.low), self.high)
        return round(value) if self.whole or value == round(value) else float(value)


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


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def parse_vary(text: str) -> tuple[str, Any]:
    """`--vary KEY=LOW..HIGH` or `--vary KEY=A,B,...`. A bare key has None."""
    name, _, values = (part.strip() for part in text.partition("="))
    if not name:
        raise InputError(f"--vary {text} names no key. Write it as in --vary camera.exposure_us=100..3000.")
    if not values or _RANGE.fullmatch(values):
        return name, values or None
    return name, listed_values(name, values.removeprefix("[").removesuffix("]") if _is_flat_list(values) else values)


def _is_flat_list(text: str) -> bool:
    return re.fullmatch(r"\[[^\[\]]*\]", text) is not None


def axis_of(name: str, given: Any) -> Axis:
    """Raises a ValueError whose text follows the key's name."""
    if name in ("seed", "name") or name.split(".")[0] in ("sweep", "search"):
        raise ValueError("is no part of a design, so it cannot be varied. Remove it.")
    if isinstance(given, str) and (found := _RANGE.fullmatch(given)):
        return _range(name, Decimal(found[1]), Decimal(found[2]), found[3], bool(found[4]))
    if not isinstance(given, list) or not given:
        raise ValueError(f"needs values. {_FORMS}")
    choices = plain(given)
    if len(choices) < 2:
        raise ValueError(f"has only the value {choices[0]}. {_FORMS}")
    if len({json.dumps(choice, sort_keys=True) for choice in choices}) < len(choices):
        raise ValueError("lists a value twice. Keep one.")
    return Choices(choices)


def _range(name: str, low: Decimal, high: Decimal, step_text: str | None, log: bool) -> Range:
    field = field_at(name)
    kinds = set(_types_in(field.annotation)) if field else set()
    whole = int in kinds and float not in kinds
    step = Decimal(step_text) if step_text else Decimal(1) if whole and not log else None
    if low >= high:
        raise ValueError(f"runs from {low} to {high}. Put the lower end first.")
    if log and low <= 0:
        raise ValueError(f"is a logarithmic range from {low}. Start it above 0.")
    if step is not None and not (high - low) / 10**15 < step <= high - low:
        raise ValueError(f"has a step of {step}. Make it above 0 and at most {high - low}.")
    if whole and any(number != number.to_integral_value() for number in (low, high, step or low)):
        raise ValueError("takes whole numbers. Give its range whole ends and a whole step.")
    last = high - (high - low) % step if step else high
    return Range(float(low), float(last), log, float(step) if step else None, whole)


def _types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _types_in(part) if isinstance(part, type) or get_args(part) else ()


def field_at(name: str) -> FieldInfo | None:
    """The schema's entry for a dotted key. A plug-in's options have none."""
    section: Any = Settings
    field = None
    for part in key_path(name):
        if isinstance(part, str):
            if not section or not (field := section.model_fields.get(part)):
                return None
            section = section_of(field.annotation)
    return field


def value_at(settings: Settings, name: str) -> Any:
    """None where the scenario has no such part."""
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
