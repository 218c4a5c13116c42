"""The paper's three tables and its capacity figure."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from swarmtwin import theory
from swarmtwin.report.style import panels, series_style, styled
from swarmtwin.reproduction import paper
from swarmtwin.reproduction.comparison import Claim, Section, size_line, verdict
from swarmtwin.signals.candidates import Constraints
from swarmtwin.signals.design import design
from swarmtwin.signals.dictionary import Dictionary

_EFFORT = 0.25
_TIME_TOLERANCE, _ERROR_TOLERANCE = 0.02, 0.012


def cardinality() -> Section:
    lines = []
    for row, (count, estimate, found, packing) in paper.CARDINALITIES.items():
        ours = theory.count_candidates(*row), theory.estimate_candidates(*row), theory.estimate_distance_3(*row)
        printed = count, estimate, packing
        texts = (" / ".join(map(str, numbers)) for numbers in (printed, ours))
        lines.append(
            Claim(f"{row}: |D| / its estimate / estimate of |X|", next(texts), next(texts), verdict(ours == printed))
        )
        lines.append(
            size_line(f"{row}: |X| at distance 3", found, len(design(row[0], Constraints(*row[1:]), effort=_EFFORT)))
        )
    note = (
        "Rows are (length, min_power, max_ones, max_zeros). The paper's |X| came from a random search, "
        "ours from a tabu search."
    )
    return Section("Cardinalities", lines, note)


def manchester() -> Section:
    lines = []
    for (code, length, distance), size in paper.LINE_CODE_SIZES.items():
        ours = design(length, Constraints(0.5, 2, 2, distance).for_line_code(code), effort=_EFFORT)
        lines.append(size_line(f"{code}, {length} bits, distance {distance}", size, len(ours)))
    note = (
        "NRZ is held to Manchester's power and runs: min_power 0.5, runs of at most 2. Manchester takes two frames a "
        "bit, and leaves out the two constant sequences, which give the same light."
    )
    return Section("NRZ and Manchester", lines, note)


def simulation(authors: Mapping[str, Dictionary]) -> Section:
    cases = {
        case: authors.get(case)
        or Dictionary(design(length, Constraints(0.4, 7, 7, distance), effort=_EFFORT).bits[:22])
        for case, (length, distance) in paper.CASES.items()
    }
    lines = []
    for (case, mismatch), (times, errors) in paper.SIMULATIONS.items():
        for bit_error, time, error in zip(paper.BIT_ERRORS, times, errors, strict=True):
            ours = theory.simulate_link(cases[case], bit_error, mismatch, "nearest")
            our_time, our_error = ours.identification_frames or np.inf, ours.classification_error
            close = abs(our_time / time - 1) <= _TIME_TOLERANCE and abs(our_error - error) <= _ERROR_TOLERANCE
            what = f"case {case}, δ = {mismatch:g}, p_b = {bit_error:g}"
            lines.append(Claim(what, f"{time:.3f} / {error:.4f}", f"{our_time:.3f} / {our_error:.4f}", verdict(close)))
    whose = " and ".join(f"{'the given' if case in authors else 'our own'} case {case}" for case in cases)
    note = (
        f"Each line is T_d in frames / p_ce, with the `nearest` classifier, for {whose}. "
        "A line agrees within 2% and 0.012. "
        "At high bit errors the figures depend on which 22 sequences are used, "
        "so other sequences than the authors' may differ there."
    )
    return Section("Identification time and classification error", lines, note)


def capacity() -> Section:
    limits = {
        (per_uav, distance): theory.capacity(
            paper.PERIOD_SPREAD, paper.SWARM_PROBABILITY, per_uav=per_uav, distance=distance, max_uavs=60
        )
        for per_uav in (1, 2)
        for distance in (1, 3)
    }
    lines = [
        size_line(
            f"most UAVs with {per_uav} sequence(s) each at distance {distance}", uavs, limits[per_uav, distance].uavs
        )
        for (per_uav, distance), uavs in paper.CAPACITIES.items()
    ]
    gaussian = theory.gaussian_swarm_probability(1000, 21, paper.PERIOD_SPREAD)
    note = (
        "For T/σ_T = 10⁴ and p_g = 0.999. The bound is Chebyshev's and very loose: with Gaussian periods, "
        f"p_g for 1,000 UAVs and 21 bits is {gaussian:.6f}."
    )
    return Section("Capacity", lines, note, {"capacity": _capacity_figure(limits)})


@styled()
def _capacity_figure(limits: Mapping[tuple[int, int], theory.Capacity]) -> Figure:
    figure, both = panels(1, 2, 3.4, sharey=True)
    uavs = np.arange(2, 41)
    for per_uav, axes in enumerate(both, start=1):
        bound = [theory.max_length(count, paper.PERIOD_SPREAD, paper.SWARM_PROBABILITY) for count in uavs.tolist()]
        axes.plot(uavs, bound, color="black", label="longest that the bound allows")
        for index, distance in enumerate((1, 3)):
            rows = limits[per_uav, distance].lengths
            needed = [min(row["length"] for row in rows if row["dictionary_uavs"] >= count) for count in uavs]
            axes.step(
                uavs,
                needed,
                where="mid",
                label=f"shortest at distance {distance}",
                **series_style(index) | {"marker": ""},
            )
        axes.set(title=f"{per_uav} sequence{'s' * (per_uav > 1)} on each UAV", xlabel="swarm size (UAVs)", ylim=(0, 25))
    both[0].set_ylabel("sequence length (bits)")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
