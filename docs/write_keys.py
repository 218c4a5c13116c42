"""Writes keys.md from the scenario schema. A test fails while the two differ."""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from swarmtwin.scenario.origin import section_of
from swarmtwin.scenario.schema import Settings

HEAD = """# Scenario keys

Every key, with its default. [Scenarios](scenarios.md) explains how they work together.
This page is written from the schema by `python docs/write_keys.py`.
"""


def choices(annotation: object) -> list[str]:
    return (
        list(get_args(annotation))
        if get_origin(annotation) is Literal
        else [word for part in get_args(annotation) for word in choices(part)]
    )


def keys_page() -> str:
    # Breadth first, so that a section used twice is listed under its shortest name.
    sections: dict[type[BaseModel], str] = {Settings: ""}
    waiting, parts = [Settings], [HEAD]
    for model in waiting:
        parts += [f"## {sections[model] or 'Top level'}\n", "| Key | Default | Meaning |", "|---|---|---|"]
        for name, field in model.model_fields.items():
            meaning, default = field.description, field.default
            if inner := section_of(field.annotation):
                if inner not in sections:
                    sections[inner] = f"{sections[model]}.{name}".lstrip(".")
                    waiting.append(inner)
                listed = "A list; see" if isinstance(default, list) or "list" in str(field.annotation) else "See"
                meaning, default = f"{meaning} {listed} [{sections[inner]}](#{sections[inner].replace('.', '')}).", None
            elif len(words := choices(field.annotation)) > 1:
                meaning = f"{', '.join(f'`{word}`' for word in words)}. {meaning}"
            shown = (
                "required"
                if field.is_required()
                else ""
                if default is None
                else f"`{json.dumps(default).replace(chr(34), '')}`"
            )
            parts.append(f"| `{name}` | {shown} | {meaning} |")
        parts.append("")
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(keys_page(), encoding="utf-8")
