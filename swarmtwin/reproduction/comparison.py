"""One of the paper's results beside ours, with a verdict on each line."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from rich.console import Group, RenderableType

from swarmtwin.report.terminal import plain, table

AGREES, BETTER, DIFFERS = "agrees", "better", "differs"


class Claim(NamedTuple):
    what: str
    paper: Any
    ours: Any
    verdict: str


@dataclass(frozen=True)
class Section:
    title: str
    lines: list[Claim]
    note: str
    figures: dict[str, Figure] = field(default_factory=dict)
    headers: tuple[str, str, str, str] = ("", "paper", "ours", "verdict")

    def as_dict(self) -> dict[str, Any]:
        return {"title": self.title, "lines": [line._asdict() for line in self.lines], "note": self.note}

    def markdown(self) -> str:
        rows = [self.headers, ["---"] * 4, *self.lines]
        grid = "".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |\n" for row in rows)
        return f"## {self.title}\n\n{grid}\n{self.note}\n"


def verdict(agrees: bool) -> str:
    return AGREES if agrees else DIFFERS


def size_line(what: str, paper: int, ours: int) -> Claim:
    return Claim(what, paper, ours, BETTER if ours > paper else verdict(ours == paper))


def sections_view(sections: list[Section]) -> RenderableType:
    views = (
        Group(plain(each.title, "bold underline"), table(each.headers, each.lines, (0, 3)), "", plain(each.note), "")
        for each in sections
    )
    verdicts = [line.verdict for section in sections for line in section.lines]
    return Group(
        *views, plain(", ".join(f"{name}: {verdicts.count(name)}" for name in (AGREES, BETTER, DIFFERS)), "bold")
    )
