"""A self-contained HTML page. All text is escaped here and nowhere else."""

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from swarmtwin.foundations.errors import printable
from swarmtwin.report.style import COLUMN_IN, rendered
from swarmtwin.version import __version__

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f23; background: #fff; max-width: 62rem; margin: 1.2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere; }
h1 { margin: 0 0 .5rem; font-size: clamp(1.3rem, 5vw, 2rem); line-height: 1.2; }
h2 { margin: 2.2rem 0 .2rem; font-size: 1.2rem; break-after: avoid; }
img { width: 100%; }
img.column { max-width: 34rem; }
figure { margin: 0; break-inside: avoid; }
figcaption, footer, dt { color: #555; font-size: .9rem; }
figcaption { margin-bottom: .6rem; }
footer { margin-top: 2rem; }
details { margin-top: .8rem; }
summary { cursor: pointer; }
summary h2 { display: inline; font-size: 1rem; }
ul { padding-left: 1.2rem; }
li { margin: .3rem 0; }
pre.command { white-space: pre-wrap; background: #f1f5f8; padding: .6rem .9rem; border-radius: 6px; }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(9.5rem, 1fr)); gap: .7rem; }
dl div { background: #f1f5f8; padding: .6rem .9rem; border-radius: 6px; }
dd { margin: 0; font-size: 1.5rem; font-weight: 600; }
.table, pre { overflow-x: auto; font-size: .85rem; }
table { border-collapse: collapse; width: 100%; overflow-wrap: normal; }
th, td { text-align: right; padding: .25rem .5rem; border-bottom: 1px solid #ddd; }
td { white-space: nowrap; }
.words td { white-space: normal; }
.words tr > :first-child { text-align: left; }
"""


_PLAYER = Path(__file__).parent / "player"
_SCRIPTS = ("run.js", "scene.js", "links.js", "strips.js", "controls.js")


class Page:
    def __init__(self, title: str) -> None:
        self._title = _text(title)
        self._parts = [f"<h1>{self._title}</h1>"]
        self._script = ""
        self.figures: dict[str, Figure] = {}

    def player(self, run: Mapping[str, Any]) -> None:
        """The run goes in as data, in which nothing can end its element."""
        markup, style, *scripts = (
            (_PLAYER / name).read_text("utf-8") for name in ("player.html", "player.css", *_SCRIPTS)
        )
        data = json.dumps(run, allow_nan=False).replace("<", "\\u003c")
        self._parts.append(f'<style>{style}</style>{markup}<script id="run" type="application/json">{data}</script>')
        self._script = "\n".join(['"use strict";', *scripts])

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{_text(text)}</h2>")

    def paragraph(self, sentences: Iterable[str]) -> None:
        self._parts.append(f"<p>{_text(' '.join(sentences))}</p>")

    def bullets(self, sentences: Iterable[str]) -> None:
        self._parts.append(f"<ul>{''.join(f'<li>{_text(sentence)}</li>' for sentence in sentences)}</ul>")

    def command(self, text: str) -> None:
        self._parts.append(f'<pre class="command">{_text(text)}</pre>')

    @contextmanager
    def folded(self) -> Iterator[None]:
        """What is added inside starts with a heading, and opens at a click on that."""
        first = len(self._parts)
        yield
        heading, _, rest = "".join(self._parts[first:]).partition("</h2>")
        self._parts[first:] = [f"<details><summary>{heading}</h2></summary>{rest}</details>"]

    def numbers(self, values: Mapping[str, str]) -> None:
        cards = (f"<div><dt>{_text(label)}</dt><dd>{_text(value)}</dd></div>" for label, value in values.items())
        self._parts.append(f"<dl>{''.join(cards)}</dl>")

    def figure(self, name: str, heading: str, caption: str, figure: Figure, narrow: Figure | None = None) -> None:
        """A phone shows `narrow` instead."""
        self.figures[name] = figure
        kind = ' class="column"' * bool(figure.get_figwidth() <= COLUMN_IN)
        image = f'<img{kind} alt="{_text(heading)}" src="{_address(figure)}">'
        if narrow:
            image = f'<picture><source media="(max-width: 36rem)" srcset="{_address(narrow)}">{image}</picture>'
        self._parts.append(
            f"<h2>{_text(heading)}</h2><figure><figcaption>{_text(caption)}</figcaption>{image}</figure>"
        )

    def table(
        self, heading: str, headers: Sequence[str], rows: Iterable[Iterable[object]], words: bool = False
    ) -> None:
        """Cells of `words` may wrap."""
        head = "".join(f"<th>{_text(header)}</th>" for header in headers)
        body = "".join(f"<tr>{''.join(f'<td>{_text(cell)}</td>' for cell in row)}</tr>" for row in rows)
        table = f"<table><tr>{head}</tr>{body}</table>"
        self._parts.append(f'<h2>{_text(heading)}</h2><div class="table{" words" * words}">{table}</div>')

    def listing(self, heading: str, text: str) -> None:
        self._parts.append(f"<details><summary>{_text(heading)}</summary><pre>{_text(text)}</pre></details>")

    def html(self) -> str:
        """The page may fetch nothing, and run no script but its own."""
        digest = base64.b64encode(hashlib.sha256(self._script.encode()).digest()).decode()
        script = f"<script>{self._script}</script>" if self._script else ""
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
            f"style-src 'unsafe-inline'; script-src 'sha256-{digest}'\">"
            f'<link rel="icon" href="data:,"><title>{self._title}</title><style>{_STYLE}</style></head><body>\n'
            + "\n".join(self._parts)
            + f"\n<footer>Made by swarmtwin {__version__}.</footer>{script}</body></html>\n"
        )


def _address(figure: Figure) -> str:
    return f"data:image/png;base64,{base64.b64encode(rendered(figure, 'png')).decode()}"


def _text(value: object) -> str:
    return escape(printable(value))
