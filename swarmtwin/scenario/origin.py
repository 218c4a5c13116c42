"""Where each value of a scenario came from, so that errors can point there."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.foundations.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)

_MOST_LISTED = 30
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "list": "a list, such as [1, 2, 3]",
    "model": "keys with values, such as {key: value}",
    "dict": "keys with values, such as {key: value}",
}


@dataclass(frozen=True)
class Origin:
    name: str
    lines: dict[KeyPath, int] = field(default_factory=dict)
    changed: dict[KeyPath, str] = field(default_factory=dict)  # keys set from outside the file, and by what
    inherited: dict[KeyPath, str] = field(default_factory=dict)  # keys of the files that it extends, and where

    def changed_by(self, path: KeyPath) -> str | None:
        return next((by for changed, by in reversed(self.changed.items()) if path[: len(changed)] == changed), None)

    def describe(self, path: KeyPath, message: str) -> str:
        """`message` as a sentence about the key at `path`, after its file and line."""
        starts = (path[:end] for end in range(len(path), 0, -1))
        known = next((start for start in starts if start in self.lines or start in self.inherited), None)
        # A key that is wrong by itself, and stands nowhere in the file, came with a longer changed path.
        inner = (by for changed, by in self.changed.items() if path and changed[: len(path)] == path and known != path)
        if by := self.changed_by(path) or next(inner, None):
            place = f"{self.name} (as changed by {by})"
        elif known in self.lines:
            place = f"{self.name}:{self.lines[known]}"
        else:
            place = self.inherited[known] if known else self.name
        return f"{place}: {dotted(path) or 'the file'} {message}"

    def error(self, path: KeyPath, message: str) -> InputError:
        return InputError(self.describe(path, message))

    def validate(self, model: type[Model], values: Any, within: KeyPath = ()) -> Model:
        """Build `model` from the values at `within`. The error names all unknown keys, or else the first fault."""
        try:
            return model.model_validate(values)
        except ValidationError as failure:
            # A misspelt key also makes the right one go missing; the misspelling is the news.
            problems = [each for each in failure.errors() if each["type"] == "extra_forbidden"] or failure.errors()[:1]
        found = {}
        for problem in problems:
            path, section = _follow(model, problem["loc"])
            found[*within, *path] = dict(problem), path, section
        paths = sorted(found, key=lambda path: self.lines.get(path, 0))
        lines = [self.describe(path, _complaint(*found[path])) for path in paths[:_MOST_LISTED]]
        more = [f"{len(paths) - len(lines):,} more keys are unknown."] if len(paths) > len(lines) else []
        raise InputError("\n".join(lines + more))


def dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The section that a key holds, perhaps optionally or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


def _follow(model: type[BaseModel], location: Sequence[str | int]) -> tuple[KeyPath, type[BaseModel]]:
    """The key's path without the names that pydantic gives to the branches of a union, and the key's section."""
    path: list[str | int] = []
    inner: type[BaseModel] | None = model
    for part in location:
        if isinstance(part, int):
            path.append(part)
        elif inner:
            path.append(part)
            model = inner
            inner = section_of(model.model_fields[part].annotation) if part in model.model_fields else None
    return tuple(path), model


def _complaint(problem: dict[str, Any], path: KeyPath, section: type[BaseModel]) -> str:
    kind, context = problem["type"], problem.get("ctx", {})
    value = "empty" if problem["input"] is None else reprlib.repr(problem["input"]).strip("'")
    if kind == "extra_forbidden":
        return f"is not a known key. {suggest(str(path[-1]), section.model_fields)}"
    if kind == "missing":
        return "is missing. Add it."
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        return f"cannot be {value}. {suggest(value, context['expected'].split(chr(39))[1::2])}"
    if kind in ("too_short", "too_long"):
        bound = f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']:,}"
        return f"has {len(problem['input']):,} values. Give it {bound}."
    for name, words in _BOUNDS.items():
        if name in context:
            return f"is {value}. Make it {words} {context[name]:,.12g}."
    expected = _EXPECTED.get(kind.split("_")[0])
    if kind.startswith("string_too") or not expected:
        return f"is {value}. {problem['msg']}."
    return f"is {value}. Write {expected}."
