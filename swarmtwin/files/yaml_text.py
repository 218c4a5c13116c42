"""YAML as users mean it, with the line of every value.

PyYAML's own loader reads `1e-4` as text, `0010111` as an octal number and `no` as false, and keeps the last of two
equal keys. So only its parser is used, and the values are built here.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

import yaml

from swarmtwin.files.source import Source

MAX_YAML_BYTES = 4 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 100_000  # after aliases are expanded

_TOO_DEEP = f"values are nested more than {MAX_DEPTH} deep. Flatten them."

KeyPath = tuple[str | int, ...]

_INTEGER = re.compile(r"[-+]?\d[\d_]{0,99}(?<!_)", re.ASCII)
_FLOAT = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|\.nan|\.inf)", re.IGNORECASE | re.ASCII)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


class Numeral(int):
    """A whole number that remembers how it was written, since `0010111` may be a bit sequence."""

    text: str


class Document(NamedTuple):
    value: Any
    lines: dict[KeyPath, int]


def read_yaml(source: Source, kind: str, trusted: bool = False) -> Document:
    """A `trusted` text is one that swarmtwin wrote. With all its defaults, it may be far larger than the user's."""
    if not trusted and len(source.data) > MAX_YAML_BYTES:
        raise source.error(1, f"{kind} may be at most {MAX_YAML_BYTES >> 20} MB. Move long lists into their own files.")
    text = _without_tabs(source.text(kind))
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _Builder(source, events, MAX_VALUES * (100 if trusted else 1)).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        if "nesting" in str(error):  # newer builds of the parser have a limit of their own, and read ahead to it
            raise source.error(mark.line + 1 if mark else 1, _TOO_DEEP) from None
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable text")
        raise source.error(
            mark.line + 1 if mark else 1,
            f"this is not valid YAML ({problem}). Check the colons and brackets, and indent with spaces.",
        ) from None


def write_yaml(value: Any) -> str:
    """`value` as YAML that `read_yaml` turns back into it."""
    return yaml.dump(value, Dumper=_Dumper, sort_keys=False, default_flow_style=False, allow_unicode=True, width=120)


class _Dumper(yaml.SafeDumper):
    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> yaml.SequenceNode:
        flat = not any(isinstance(item, dict | list) for item in sequence)
        return super().represent_sequence(tag, sequence, flow_style=flat)

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> yaml.ScalarNode:
        mistakable = tag.endswith(":str") and not isinstance(_plain_scalar(value), str)
        return super().represent_scalar(tag, value, "'" if mistakable else style)


def _without_tabs(text: str) -> str:
    """YAML forbids tabs. They are plain to read after a value, and as indentation where no line uses spaces."""
    text = "\n".join(line.rstrip() for line in text.replace("\u00a0", " ").split("\n"))
    if not re.search(r"(?m)^ +[^\s#]", text):
        return text.replace("\t", "  ")
    return re.sub(r"(?<=\S)\t+", " ", text)


def _plain_scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        numeral = Numeral(text.replace("_", ""))
        numeral.text = text
        return numeral
    if len(text) < 400 and _FLOAT.fullmatch(text):
        return float(re.sub(r"\.(?=nan|inf)", "", text.lower()))
    return text


class _Builder:
    def __init__(self, source: Source, events: Iterator[Any], max_values: int) -> None:
        self._max_values = max_values
        self._source = source
        self._events = events
        self._lines: dict[KeyPath, int] = {}
        self._anchors: dict[str, Any] = {}
        self._count = 0

    def document(self) -> Document:
        values = []
        for event in self._events:
            line = event.start_mark.line + 1
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), ())
                values += [] if value is None else [value]
                if len(values) > 1:
                    raise self._source.error(line, "a second document starts here. Keep one.")
        return Document(values[0] if values else None, self._lines)

    def _admit(self, path: KeyPath, line: int) -> None:
        self._lines.setdefault(path, line)
        self._count += 1
        if len(path) > MAX_DEPTH:
            raise self._source.error(line, _TOO_DEEP)
        if self._count > self._max_values:
            raise self._source.error(line, f"there are over {MAX_VALUES:,} values, counting aliases. Use fewer.")

    def _value(self, event: Any, path: KeyPath) -> Any:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._source.error(line, f"*{event.anchor} is not defined above. Mark a value &{event.anchor}.")
            return self._copy(self._anchors[event.anchor], path, line)
        self._admit(path, line)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._source.error(line, f"the tag {event.tag} is not supported. Write a plain value.")
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _plain_scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, index)) for index, item in enumerate(self._members())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _members(self) -> Iterator[Any]:
        return takewhile(lambda event: not isinstance(event, yaml.CollectionEndEvent), self._events)

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._members():
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self._source.error(line, "a key must be a plain name. Check the brackets and colons.")
            key = event.value
            if key in mapping:
                first = self._lines[(*path, key)]
                raise self._source.error(line, f"{key} is repeated; it is already on line {first}. Keep one of them.")
            self._lines[(*path, key)] = line
            mapping[key] = self._value(next(self._events), (*path, key))
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self._source.error(self._lines[(*path, "<<")], "<< merges only mappings. Give it a mapping.")
            mapping = defaults | mapping
        return mapping

    def _copy(self, value: Any, path: KeyPath, line: int) -> Any:
        self._admit(path, line)
        if isinstance(value, dict):
            return {key: self._copy(item, (*path, key), line) for key, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, (*path, index), line) for index, item in enumerate(value)]
        return value
