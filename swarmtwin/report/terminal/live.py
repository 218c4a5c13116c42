"""What a terminal shows while work goes on. Anything else gets plain lines."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TypeVar

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import on_compile
from swarmtwin.report.prose import counted, flight_headline, percent, times_real
from swarmtwin.report.terminal.layout import plain
from swarmtwin.report.terminal.summaries import links_table
from swarmtwin.report.terminal.swarm_map import swarm_map
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.tally import Batch, Tally

Item = TypeVar("Item")

_COMPILING = "Compiling kernels. This happens once and takes up to a minute."
_REDRAW_S = 0.2
_PLAIN_LINE_S = 5.0
_LARGEST_MATRIX = 14  # with the worst links beside it, this fits 80 columns
_WORST_LINKS = 10
_COLUMNS_WITHOUT_MAP = 84
_MAP_COLUMNS, _MAP_ROWS = (32, 60), 14  # the least and the most columns
# From poor to good, in colours that stay apart for the colour-blind.
_SHADES = {0.5: "white on #440154", 0.8: "white on #3b528b", 0.95: "black on #21b0a0", 2.0: "black on #dde318"}


class Progress:
    """A bar with the time left, and whatever the caller draws under it."""

    def __init__(self, console: Console, live: Live | None, title: str) -> None:
        self._console = console
        self._live = live
        self._title = title
        self._shown_at = 0.0
        self._first: tuple[float, float] | None = None  # the time and share of the first update after compiling
        self._said_compiling = False

    @property
    def columns(self) -> int:
        return self._console.width

    def compiling(self) -> None:
        self._first = None
        if not self._said_compiling:
            self._console.print(plain(_COMPILING, "dim"))
        self._said_compiling = True

    def rate(self, share: float) -> float | None:
        """Shares of the work done each second."""
        now = time.monotonic()
        self._first = self._first or (now, share)
        return (
            (share - self._first[1]) / (now - self._first[0])
            if share > self._first[1] and now > self._first[0]
            else None
        )

    def update(self, share: float, status: Callable[[], str] = str, body: Callable[[], RenderableType] = str) -> None:
        """`status` and `body` are called only when there is something to draw."""
        rate = self.rate(share)
        if time.monotonic() - self._shown_at < (_REDRAW_S if self._live else _PLAIN_LINE_S):
            return
        self._shown_at = time.monotonic()
        left = f"{_clock((1 - share) / rate)} left" if rate else ""
        if self._live:
            bar = Table.grid(padding=(0, 1), expand=True)
            bar.add_column(ratio=1)
            bar.add_row(ProgressBar(1.0, share), plain(f"{share:4.0%}  {left:>10}"))
            self._live.update(Group(plain(self._title, "bold"), bar, plain(status()), "", body()), refresh=True)
        else:
            line = ", ".join(filter(None, [f"{self._title}: {share:.0%}", status(), left]))
            self._console.print(plain(line), soft_wrap=True)

    def over(self, items: Iterable[Item], expected: float) -> Iterator[Item]:
        for done, item in enumerate(items):
            self.update(min(done / expected, 1.0))
            yield item


@contextmanager
def progress(console: Console, title: str) -> Iterator[Progress]:
    interactive = console.is_terminal and not console.is_dumb_terminal
    view = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False, vertical_overflow="crop")
    with view if interactive else nullcontext() as live:
        shown = Progress(console, live, title)
        with on_compile(shown.compiling):
            yield shown


def run_watcher(shown: Progress, settings: Settings) -> Callable[[float, Tally, Batch], None]:
    leaders, poses = settings.control.leaders if settings.control.closed_loop else [], None

    def chart() -> list[RenderableType]:
        columns = min(shown.columns - _COLUMNS_WITHOUT_MAP, _MAP_COLUMNS[1])
        if poses is None or columns < _MAP_COLUMNS[0]:
            return []
        return [swarm_map(poses["position_m"], leaders, columns, _MAP_ROWS)]

    def watch(time_s: float, tally: Tally, batch: Batch) -> None:
        nonlocal poses
        share, poses = time_s / settings.duration_s, batch["poses"][-tally.uavs :] if len(batch["poses"]) else poses

        def status() -> str:
            rate = shown.rate(share)
            speed = f", {times_real(rate * settings.duration_s)}" if rate else ""
            flown = f"{time_s:.1f} of {settings.duration_s:g} s{speed}"
            return f"{flown}, success {percent(tally.success)}, of markers {percent(tally.marker_success)}"

        shown.update(share, status, lambda: _links_view(tally, chart()))

    return watch


def _links_view(tally: Tally, beside: list[RenderableType]) -> RenderableType:
    seen = np.flatnonzero(tally.links["visible"])
    success = tally.links["successes"][seen] / tally.links["visible"][seen]
    worst = seen[np.argsort(success, kind="stable")[:_WORST_LINKS]]
    pairs = tally.links[["observer", "target"]][seen].tolist() if tally.uavs <= _LARGEST_MATRIX else None
    picture = (
        _distribution(success)
        if pairs is None
        else _matrix(tally.uavs, dict(zip(pairs, success.tolist(), strict=True)))
    )
    both = Table.grid(padding=(0, 2))
    both.add_row(picture, links_table((tally.link(row) for row in worst), narrow=True), *beside)
    return Group(*map(plain, _figures_so_far(tally)), both)


def _figures_so_far(tally: Tally) -> Iterator[str]:
    if flown := tally.flight.result():
        figures = [f"{label} {value}" for label, value in flight_headline(flown).items()]
        yield ", ".join(figures[:-3])
        yield ", ".join([*figures[-3:], f"collisions {tally.collisions:,}"])
    if tally.estimation:
        found = tally.estimation.result()
        yield (
            f"located {percent(found.located)}, range error {percent(found.range_error)}, "
            f"ghosts {percent(found.ghosts, 2)}, within 95% ellipsoid {percent(found.coverage)}"
        )


def _shade(success: float) -> str:
    return next(style for limit, style in _SHADES.items() if success < limit)


def _matrix(uavs: int, success: dict[tuple[int, int], float]) -> Text:
    width = 4 if uavs <= 11 else 3
    text = Text(no_wrap=True)
    text.append("success %, row sees column\n", "bold")
    text.append("  " + "".join(f"{target:{width}}" for target in range(uavs)), "dim")
    for observer in range(uavs):
        text.append(f"\n{observer:2}", "dim")
        for target in range(uavs):
            share = success.get((observer, target))
            text.append(" ")
            if share is None:
                text.append(f"{'' if observer == target else '·':>{width - 1}}", "dim")
            else:
                text.append(f"{min(int(100 * share), 10 ** (width - 1) - 1):{width - 1}}", _shade(share))
    return text


def _distribution(success: FloatArray) -> Text:
    counts, edges = np.histogram(success, 10, (0, 1))
    text = Text(no_wrap=True)
    text.append(f"{counted(len(success), 'link')} by success\n", "bold")
    for count, low in zip(counts[::-1].tolist(), edges[-2::-1], strict=True):
        text.append(f"\n{low * 100:3.0f}–{low * 100 + 10:.0f}%".ljust(10))
        text.append("█" * int(np.ceil(24 * count / max(counts.max(), 1))), "#21b0a0")
        text.append(f" {count:,}")
    return text


def _clock(time_s: float) -> str:
    minutes, rest = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
