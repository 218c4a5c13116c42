"""The paper's Algorithms 1 and 2, with a strong search for their last step."""

import hashlib
from collections.abc import Callable
from contextlib import suppress

from swarmtwin.files.output import write_text
from swarmtwin.files.source import Source
from swarmtwin.foundations.checksums import verified, with_checksum
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.places import cache_folder
from swarmtwin.foundations.randomness import stream
from swarmtwin.signals.candidates import MAX_DESIGN_LENGTH, Constraints, candidates, explain_emptiness
from swarmtwin.signals.conflicts import conflict_graph
from swarmtwin.signals.cyclic import best_coset
from swarmtwin.signals.dictionary import Dictionary
from swarmtwin.signals.dictionary_file import dictionary_text, read_dictionary
from swarmtwin.signals.packed_bits import unpack
from swarmtwin.signals.search import Search
from swarmtwin.version import __version__

Progress = Callable[[int, float, int], None]  # length, share of its search done, sequences found

# Effort is counted in table look-ups, not seconds, so that a seed gives the same dictionary on any machine.
_LOOKUPS_PER_EFFORT = 4e8
_MOVES_PER_VERTEX = 10_000  # a small graph is exhausted long before the look-ups are
_ROUNDS = 50
_SCENARIO_EFFORT = 0.25


def design(
    length: int,
    constraints: Constraints,
    *,
    effort: float = 1.0,
    seed: int = 0,
    enough: int | None = None,
    progress: Progress | None = None,
) -> Dictionary:
    """The largest dictionary that the search finds. With `enough`, it ends once that is reached or out of reach."""
    words = candidates(length, constraints)
    if not len(words):
        raise explain_emptiness(length, constraints)
    if constraints.distance == 1:
        return Dictionary(unpack(words, length))

    graph = conflict_graph(words, length, constraints.distance)
    coset = best_coset(graph, length)
    keys = stream(seed, "dictionary").integers(2**62, size=2).tolist()
    searches = [Search(graph, coset, keys[0]), Search(graph, coset[:0], keys[1])]
    moves = effort * min(_LOOKUPS_PER_EFFORT / len(graph.flips), _MOVES_PER_VERTEX * len(words))
    best = coset
    for done in range(1, _ROUNDS + 1):
        for search in searches:
            search.advance(1 + int(moves / _ROUNDS / len(searches)))
        best = max((best, *(search.best for search in searches)), key=len)
        if progress:
            progress(length, done / _ROUNDS, len(best))
        # The rest of a search adds well under half to what its first round finds.
        if enough and not len(best) < enough <= 1.5 * len(best) + 1:
            break
    return Dictionary(unpack(words[best], length))


def design_shortest(
    count: int, constraints: Constraints, *, effort: float = 1.0, seed: int = 0, progress: Progress | None = None
) -> Dictionary:
    """`count` sequences of the shortest length at which the search finds so many."""
    most = 0
    for length in range(2, MAX_DESIGN_LENGTH + 1):
        available = len(candidates(length, constraints))
        if available >= count or (available and length == MAX_DESIGN_LENGTH):
            found = design(length, constraints, effort=effort, seed=seed, enough=count, progress=progress)
            if len(found) >= count:
                return Dictionary(found.bits[:count])
            most = max(most, len(found))
    if not most:
        raise explain_emptiness(MAX_DESIGN_LENGTH, constraints)
    cure = (
        "Lower distance" if constraints.distance > 1 and available >= count else "Lower min_power or allow longer runs"
    )
    raise InputError(
        f"{count} sequences are needed, but up to {MAX_DESIGN_LENGTH} bits only {most} were found. {cure}, "
        "or use fewer."
    )


def design_cached(length: int | None, count: int, constraints: Constraints) -> Dictionary:
    """A scenario's dictionary: all that a quick search finds at `length`, or with None the shortest of `count`."""
    request = repr((__version__, length or -count, constraints))
    path = cache_folder() / "dictionaries" / f"{hashlib.sha256(request.encode()).hexdigest()[:16]}.txt"
    with suppress(InputError, ValueError):
        return read_dictionary(Source(str(path), verified(Source.read(path).data)))
    if length:
        dictionary = design(length, constraints, effort=_SCENARIO_EFFORT)
    else:
        dictionary = design_shortest(count, constraints, effort=_SCENARIO_EFFORT)
    with suppress(InputError):
        write_text(path, with_checksum(dictionary_text(dictionary).encode()).decode(), force=True)
    return dictionary
