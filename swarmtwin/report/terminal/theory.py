"""The theory's answers, for the terminal."""

from rich.console import Group, RenderableType

from swarmtwin.foundations.intervals import Interval
from swarmtwin.report.prose import percent
from swarmtwin.report.terminal.layout import facts, plain, table
from swarmtwin.theory import Capacity, LinkEstimate


def link_summary(estimate: LinkEstimate) -> RenderableType:
    def figure(value: float | None, interval: Interval | None, digits: int) -> str:
        within = f"  (95%: {interval[0]:.{digits}f} to {interval[1]:.{digits}f})" if interval else ""
        return "never" if value is None else f"{value:.{digits}f}{within}"

    lines = {
        "frames to identify, T_d": figure(estimate.identification_frames, estimate.identification_frames_interval, 3),
        "classification error, p_ce": figure(estimate.classification_error, estimate.classification_error_interval, 5),
    }
    if estimate.never_identified:
        lines["never identified"] = f"{percent(estimate.never_identified)} of the trials, which T_d leaves out"
    return facts(lines.items())


def capacity_summary(limits: Capacity) -> RenderableType:
    def uavs(count: int) -> str:
        return f"{limits.max_uavs:,}+" if count >= limits.max_uavs else f"{count:,}"

    rows = (
        (
            row["length"],
            f"{row['sequences']:,}",
            uavs(row["dictionary_uavs"]),
            uavs(row["bound_uavs"]),
            uavs(row["gaussian_uavs"]),
        )
        for row in limits.lengths
    )
    return Group(
        table(["bits", "sequences", "UAVs they serve", "paper's bound", "Gaussian clocks"], rows, left=()),
        "",
        plain(f"By the paper's bound these clocks carry {uavs(limits.uavs)} UAVs, with {limits.length} bits.", "bold"),
        plain(
            f"The bound then gives p_g ≥ {limits.bound_probability:.5f}; for Gaussian clocks p_g is "
            f"{limits.gaussian_probability:.5f}, and they carry {uavs(limits.gaussian_uavs)} UAVs."
        ),
    )
