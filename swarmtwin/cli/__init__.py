"""The `swarmtwin` command: thin wrappers over the Python API.

Each command imports what it needs when it runs, so that `--help` need not wait for numba and PyBullet.
"""

import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from swarmtwin.cli import bridge, dictionaries, hardware, images, results, scenarios, search, simulation, theory
from swarmtwin.cli.output import complain
from swarmtwin.foundations.errors import InputError, InputWarning
from swarmtwin.foundations.flags import in_command
from swarmtwin.foundations.interrupts import insistent_interrupts
from swarmtwin.version import __version__

_SETTINGS: dict[str, Any] = {
    "no_args_is_help": True,
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 100},
}


_TASKS = {
    "Describe a swarm": "init check scenarios schema",
    "Fly it": "run sweep bridge",
    "See what happened": "show report explain compare plot frames animate export",
    "Design it": "optimise sensitivity range coverage dict theory flash",
    "Set it against real data": "receive fit reproduce",
}


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in _TASKS.items():
            with formatter.section(task):
                helps = {name: self.commands[name].get_short_help_str(formatter.width) for name in names.split()}
                formatter.write_dl([(name.ljust(width), text) for name, text in helps.items()])


def _group(name: str, description: str, *commands: Any, listing: type[TyperGroup] = TyperGroup) -> typer.Typer:
    group = typer.Typer(name=name, help=description, cls=listing, **_SETTINGS)
    for command in commands:
        group.command(command.__name__.rstrip("_"))(command)
    return group


app = _group(
    "swarmtwin",
    "A digital twin of drone swarms that identify each other by blinking UV LEDs.\n\nStart with: "
    "swarmtwin run formation11",
    *simulation.COMMANDS,
    *search.COMMANDS,
    bridge.bridge,
    *results.COMMANDS,
    *(images.frames, images.animate, images.receive, images.fit),
    *(scenarios.init, scenarios.check, scenarios.scenarios, scenarios.schema),
    *hardware.COMMANDS,
    theory.reproduce,
    listing=_ByTask,
)
app.command("optimize", hidden=True)(search.optimise)
app.add_typer(_group("dict", "Design and check dictionaries.", dictionaries.design, dictionaries.check))
app.add_typer(_group("theory", "Ask the theory, without pixels.", theory.link, theory.capacity))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"swarmtwin {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


@in_command()
def main() -> None:
    # The arrays here are small, so BLAS threads would only spin and take cores from workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    warnings.simplefilter("default", InputWarning)
    warnings.showwarning = lambda message, *_, **__: complain("warning", message)
    try:
        with insistent_interrupts():
            app(prog_name="swarmtwin")
    except MemoryError:
        complain("error", "There is not enough memory for this. Use fewer UAVs, lights or --workers, or free some.")
        sys.exit(2)
    except InputError as error:
        complain("error", error)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
