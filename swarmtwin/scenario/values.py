"""The kinds of value that scenario keys take, each as forgiving as it can be without guessing."""

import math
import os
import re
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

from swarmtwin.files.geodesy import MAX_COORDINATE_M as MAX_COORDINATE_M
from swarmtwin.files.yaml_text import Numeral

MAX_DURATION_S = 86_400


def key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("is true or false, not a number. Write a number.")
    # "1,000" could be one or a thousand; any other comma between digits is a decimal comma.
    if isinstance(value, str) and re.fullmatch(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))", value):
        return value.replace(",", ".")
    return int(value) if isinstance(value, Numeral) else value


def _text(value: Any) -> Any:
    if isinstance(value, Numeral):
        return value.text
    return str(value) if isinstance(value, os.PathLike | float) else value


def _bits(value: Any) -> str:
    text = "".join(map(str, value)) if isinstance(value, list) else str(_text(value))
    bits = re.sub(r"[\s,;]", "", text)
    if not re.fullmatch("[01]{2,}", bits):
        raise ValueError(f"is {text[:40]}, not a bit sequence. Write two or more of 0 and 1, as in 0010111.")
    return bits


def _name(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else _text(value)


def plain(value: Any) -> Any:
    """`value` as what JSON can hold. A numeral that would lose its leading zeros stays text."""
    if isinstance(value, dict):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Numeral):
        return value.text if re.match(r"0\d", value.text) else int(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("is not a finite number. Write one.")
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return value if value is None or isinstance(value, str | int | float) else str(value)


class NamesFile:
    """Marks the keys whose files are read with the scenario and kept in its log."""


Plain = Annotated[Any, BeforeValidator(plain)]
Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Text = Annotated[str, BeforeValidator(_text)]
Name = Annotated[str, BeforeValidator(_name), Field(min_length=1)]
FileName = Annotated[str, BeforeValidator(_text), Field(min_length=1), NamesFile]
Bits = Annotated[str, BeforeValidator(_bits), WithJsonSchema({"type": ["string", "integer", "array"]})]
Index = Annotated[Whole, Field(ge=0, lt=2**31)]
Angle = Annotated[Number, Field(ge=-3600, le=3600)]
Angles = Annotated[list[Angle], Field(min_length=3, max_length=3)]
Time = Annotated[Number, Field(ge=0, le=MAX_DURATION_S)]
Coordinate = Annotated[Number, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M)]
Extent = Annotated[Number, Field(ge=0, le=MAX_COORDINATE_M)]
Length = Annotated[Number, Field(ge=0.001, le=MAX_COORDINATE_M)]
Point = Annotated[list[Coordinate], Field(min_length=3, max_length=3)]
MapPoint = Annotated[list[Coordinate], Field(min_length=2, max_length=3)]  # with or without its height


class Section(BaseModel):
    """A mapping in a scenario. Unknown keys are errors, and choices may be written in any letter case."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, values: Any) -> Any:
        if values is None:
            return {}
        if not isinstance(values, dict):
            return values
        fields = cls.model_fields
        choices = {name for name in values if name in fields and _is_choice(fields[name].annotation)}
        return {
            name: _name(value) if name in choices and isinstance(value, str) else value
            for name, value in values.items()
        }

    def differs_from_default(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) != type(self).model_fields[name].default]

    def require_at_most_one(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}. Keep one of them.")


def _is_choice(annotation: Any) -> bool:
    return get_origin(annotation) is Literal or any(get_origin(part) is Literal for part in get_args(annotation))
