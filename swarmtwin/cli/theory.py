"""`swarmtwin theory` and `swarmtwin reproduce`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from swarmtwin.cli import options
from swarmtwin.cli.output import default_path, emit, working


def link(
    dictionary: options.DictionaryFile,
    bit_error: Annotated[float, options.number("The chance that a sample is flipped.", min=0, max=1)] = 0.0,
    mismatch: Annotated[float, options.number("The camera's period over the LEDs', less 1.", min=-0.5, max=0.5)] = 0.0,
    classifier: options.ClassifierName = "correlation",
    line_code: options.LineCodeOption = options.LineCode.NRZ,
    trials: Annotated[int, typer.Option(min=1, max=1_000_000, help="Tracks simulated.")] = 40_000,
    frames: Annotated[int, typer.Option(min=1, max=10_000_000, help="The longest that a track lasts.")] = 2000,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    plugin: options.PluginFiles = None,
    as_json: options.Json = False,
) -> None:
    """Simulate one link bit by bit, with the receiver's own classifiers."""
    from swarmtwin import load_dictionary, theory
    from swarmtwin.report.terminal.theory import link_summary

    with working("link"):
        estimate = theory.simulate_link(
            load_dictionary(dictionary),
            bit_error,
            mismatch,
            classifier,
            line_code=line_code,
            trials=trials,
            frames=frames,
            seed=seed,
            plugins=options.plugins_of(plugin),
        )
    emit(as_json, asdict(estimate), lambda: link_summary(estimate))


def capacity(
    period_spread: Annotated[
        float, options.number("The clocks' standard deviation over their period.", min=0, max=0.1)
    ] = 1e-4,
    probability: Annotated[float, options.number("That every link carries whole sequences.", min=0, max=1)] = 0.999,
    per_uav: Annotated[int, typer.Option(min=1, help="Sequences on each UAV.")] = 1,
    distance: options.Distance = 1,
    min_power: options.MinPower = 0.0,
    max_ones: options.MaxOnes = 24,
    max_zeros: options.MaxZeros = 24,
    max_uavs: Annotated[int, typer.Option(min=2, max=1_000_000, help="Look no further than this.")] = 1000,
    as_json: options.Json = False,
) -> None:
    """How many UAVs can these clocks carry?"""
    from swarmtwin import theory
    from swarmtwin.report.terminal.theory import capacity_summary

    with working("capacity"):
        limits = theory.capacity(
            period_spread,
            probability,
            per_uav=per_uav,
            distance=distance,
            min_power=min_power,
            max_ones=max_ones,
            max_zeros=max_zeros,
            max_uavs=max_uavs,
        )
    emit(as_json, asdict(limits), lambda: capacity_summary(limits))


def reproduce(
    case_a: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The authors' 22 sequences of 8 bits. Default: ours.")
    ] = None,
    case_b: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The authors' 22 sequences of 13 bits. Default: ours.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART",
            help="cardinality, manchester, simulation, capacity, clock, indoor, agreement, outdoor, flights or uwb.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the figures and tables. Default: a new folder in results/.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Recompute the paper's results, and set ours beside them."""
    from swarmtwin import load_dictionary
    from swarmtwin.reproduction.all_parts import reproduce as reproduce_paper
    from swarmtwin.reproduction.comparison import sections_view

    authors = {case: load_dictionary(path) for case, path in (("A", case_a), ("B", case_b)) if path}
    out = out or default_path("reproduce")
    with working("reproduce") as shown:
        sections = reproduce_paper(
            authors, only or [], out, force, lambda share, part: shown.update(share, lambda: part)
        )
    document = {"sections": [section.as_dict() for section in sections], "out": str(out)}
    emit(as_json, document, lambda: sections_view(sections), f"Figures and tables: {out}")
