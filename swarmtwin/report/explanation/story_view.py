"""A split's or a collision's story in the terminal."""

from typing import Any

from rich.console import Group, RenderableType

from swarmtwin.report.explanation.story import Story
from swarmtwin.report.terminal.layout import facts, table


def story_view(story: Story) -> RenderableType:
    rows = [(cure["name"], f"{cure['removed']} of {cure['flights']}", _result(cure)) for cure in story.cures]
    tried = table(["Cure tried", f"Seeds without the {story.event}", ""], rows, left=(0, 2))
    told = facts(story.sentences.items())
    return Group(told, "", tried) if any(cure["flights"] for cure in story.cures) else told


def _result(cure: dict[str, Any]) -> str:
    return "works" if cure["works"] else "cannot be flown" if cure["error"] else ""
