"""All parts of the reproduction in turn, and their files."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from swarmtwin.files.output import new_files, refuse_existing
from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.report.style import rendered
from swarmtwin.reproduction import experiments, tables
from swarmtwin.reproduction.clock import clock
from swarmtwin.reproduction.comparison import Section
from swarmtwin.reproduction.flights import flights
from swarmtwin.reproduction.uwb import uwb
from swarmtwin.signals.dictionary import Dictionary


def reproduce(
    authors: Mapping[str, Dictionary],
    only: Sequence[str],
    folder: Path,
    force: bool,
    progress: Callable[[float, str], None],
) -> list[Section]:
    """`authors` holds their dictionaries by case, where given. An empty `only` means every part."""
    parts: dict[str, Callable[[], Section]] = {
        "cardinality": tables.cardinality,
        "manchester": tables.manchester,
        "simulation": lambda: tables.simulation(authors),
        "capacity": tables.capacity,
        "clock": clock,
        "indoor": experiments.indoor,
        "agreement": experiments.agreement,
        "outdoor": experiments.outdoor,
        "flights": flights,
        "uwb": uwb,
    }
    chosen = [name.lower() for name in only] or list(parts)
    for name in chosen:
        if name not in parts:
            raise InputError(f"The reproduction has no part {name}. {suggest(name, parts)}")
    sections = []
    with new_files(folder, force) as draft:
        refuse_existing(folder / "tables.md", force)
        for done, name in enumerate(chosen):
            progress(done / len(chosen), name)
            sections.append(parts[name]())
            for title, figure in sections[-1].figures.items():
                for file_format in ("png", "pdf"):
                    (draft / f"{title}.{file_format}").write_bytes(rendered(figure, file_format))
        (draft / "tables.md").write_text("\n".join(section.markdown() for section in sections), encoding="utf-8")
    return sections
