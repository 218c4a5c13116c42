"""Ranges of a key's values, such as `2..9`, `100..3000 log` or `0..90 step 5`. Searches and draws share them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, get_args

import numpy as np
from pydantic.fields import FieldInfo

from swarmtwin.scenario.changes import key_path
from swarmtwin.scenario.origin import section_of
from swarmtwin.scenario.schema import Settings

_NUMBER = r"([-+]?\d{1,15}(?:\.\d{1,15})?(?:e[-+]?\d{1,2})?)"
_TO = r"\s*(?:\.\.|:)\s*"
_RANGE = re.compile(rf"\s*{_NUMBER}{_TO}{_NUMBER}(?:(?:{_TO}|\s+step\s+){_NUMBER}|[\s:,]*(log))?\s*", re.IGNORECASE)
FORMS = "Give it a list of choices, or a range such as 2..9, 100..3000 log or 0..90 step 5."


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


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_range(value: Any) -> bool:
    return isinstance(value, str) and _RANGE.fullmatch(value) is not None


def range_of(name: str, text: str) -> Range:
    """Parse a `text` that `is_range`, for the dotted key `name`. Raises a ValueError whose text follows that name."""
    found = _RANGE.fullmatch(text)
    assert found
    low, high = Decimal(found[1]), Decimal(found[2])
    step_text, log = found[3], bool(found[4])
    kinds = types_at(name)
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


def types_at(name: str) -> set[Any]:
    """Return the types that make up a dotted key's annotation. A plug-in's options have none."""
    field = field_at(name)
    return set(_types_in(field.annotation)) if field else set()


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
