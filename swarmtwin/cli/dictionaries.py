"""`swarmtwin dict`."""

from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import emit, working
from swarmtwin.foundations.errors import InputError


class Scheme(StrEnum):
    DESIGNED = "designed"
    FREQUENCY = "frequency"


def design(
    length: Annotated[int | None, typer.Option(min=2, max=62, help="Bits in a sequence, up to 24.")] = None,
    count: Annotated[
        int | None, typer.Option(min=1, max=50_000, help="Find the shortest length that holds so many.")
    ] = None,
    min_power: options.MinPower = 0.4,
    max_ones: options.MaxOnes = 7,
    max_zeros: options.MaxZeros = 7,
    distance: options.Distance = 3,
    line_code: Annotated[
        options.LineCode, options.choice("Manchester needs no power or run limits.")
    ] = options.LineCode.NRZ,
    scheme: Annotated[
        Scheme, options.choice("frequency is the older scheme of one blink rate an ID.")
    ] = Scheme.DESIGNED,
    effort: Annotated[float, options.number("Scales the time spent searching.", min=0, max=1e6)] = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="The same seed and effort give the same dictionary.")] = 0,
    exact: Annotated[bool, typer.Option("--exact", help="Prove the optimum or bound it, with CP-SAT.")] = False,
    time_limit: Annotated[float, options.number("Seconds for --exact.", min=0.1)] = 60.0,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: print the sequences.")] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Design a dictionary, in the format that UVDAR loads."""
    from swarmtwin.files.output import new_file
    from swarmtwin.report.terminal import dictionary_summary
    from swarmtwin.signals import design as designer
    from swarmtwin.signals.candidates import Constraints
    from swarmtwin.signals.dictionary import frequency_dictionary
    from swarmtwin.signals.dictionary_file import dictionary_text
    from swarmtwin.signals.exact import prove, require_solver
    from swarmtwin.signals.inspection import inspect
    from swarmtwin.signals.packed_bits import MAX_LENGTH

    if (length is None) == (count is None):
        raise InputError(
            "Give either --length L, for as many sequences as fit, or --count N, for the shortest that hold N."
        )
    if exact and (not length or scheme == Scheme.FREQUENCY):
        raise InputError("--exact bounds the size of a designed dictionary at one length. Give it --length.")
    if exact:
        require_solver()
    constraints = Constraints(min_power, max_ones, max_zeros, distance).for_line_code(line_code)
    proof: dict[str, Any] = {}
    with new_file(out, force) if out else nullcontext() as draft, working("design") as shown:

        def progress(bits: int, share: float, found: int) -> None:
            shown.update(share, lambda: f"{found:,} sequences of {bits} bits")

        if scheme == Scheme.FREQUENCY:
            if 2 * (count or 0) > MAX_LENGTH:
                raise InputError(
                    f"Blink frequencies give at most {MAX_LENGTH // 2} IDs. Lower --count or design sequences."
                )
            dictionary = frequency_dictionary(length or 2 * (count or 0))
        elif length:
            dictionary = designer.design(length, constraints, effort=effort, seed=seed, progress=progress)
        else:
            dictionary = designer.design_shortest(count or 0, constraints, effort=effort, seed=seed, progress=progress)
        if exact:
            dictionary, bound = prove(dictionary, constraints, time_limit)
            proof = {"upper_bound": bound, "optimal": bound == len(dictionary)}
        if draft:
            draft.write_text(dictionary_text(dictionary), newline="\n")
        found = inspect(dictionary, pairs=False) | proof | {"sequences": dictionary.sequences, "out": out and str(out)}
    if out:
        emit(as_json, found, lambda: dictionary_summary(found), f"Wrote {out}")
    else:
        verdict = f"# No dictionary has over {proof['upper_bound']} sequences.\n" if proof else ""
        emit(as_json, found, note=verdict + dictionary_text(dictionary).rstrip())


def check(path: Annotated[Path, typer.Argument(metavar="FILE")], as_json: options.Json = False) -> None:
    """Measure a dictionary: its true distance, power, runs, and confusable pairs."""
    from swarmtwin.files.source import Source
    from swarmtwin.report.terminal import dictionary_summary
    from swarmtwin.signals.dictionary_file import read_dictionary
    from swarmtwin.signals.inspection import inspect

    with working("check") as shown:
        found = inspect(read_dictionary(Source.read(path), allow_shifts=True), progress=shown.update)
    emit(as_json, found, lambda: dictionary_summary(found))
