"""A scenario's dictionary, and the IDs of each UAV in it."""

from collections.abc import Callable

from swarmtwin.foundations.errors import InputError
from swarmtwin.scenario.loading import Scenario
from swarmtwin.signals.assignment import assign
from swarmtwin.signals.candidates import Constraints
from swarmtwin.signals.design import design_cached
from swarmtwin.signals.dictionary import Dictionary, frequency_dictionary
from swarmtwin.signals.dictionary_file import MAX_SEQUENCES, read_dictionary
from swarmtwin.signals.packed_bits import MAX_LENGTH

_KEY = ("signals", "dictionary")


def choose_sequences(scenario: Scenario, warn: Callable[[str], None]) -> tuple[Dictionary, list[list[int]]]:
    settings, origin = scenario.settings, scenario.origin
    listed = [uav.ids for uav in settings.swarm.uavs] if settings.swarm.uavs else [None] * settings.swarm.count
    named = {each for ids in listed for each in ids or ()}
    needed = len(named) + listed.count(None) * settings.signals.per_uav
    dictionary = _dictionary(scenario, max(needed, max(named, default=0) + 1), warn)

    size = len(dictionary)
    uses = [(("swarm", "uavs", uav, "ids"), max(ids)) for uav, ids in enumerate(listed) if ids]
    uses += [(("world", "lights", index, "id"), light.id or 0) for index, light in enumerate(settings.world.lights)]
    for path, highest in uses:
        if highest >= size:
            raise origin.error(
                path, f"names ID {highest}, but the dictionary has {size} sequences. Use 0 to {size - 1}."
            )
    if size < needed:
        raise origin.error(
            _KEY,
            f"has {size} sequences, but {len(listed)} UAVs need {needed}. Use a larger dictionary, "
            "set length: auto, or lower signals.per_uav.",
        )
    return dictionary, assign(dictionary, listed, settings.signals.per_uav, settings.signals.assignment == "spread")


def _dictionary(scenario: Scenario, needed: int, warn: Callable[[str], None]) -> Dictionary:
    signals, origin = scenario.settings.signals, scenario.origin
    choice = signals.dictionary
    length = None if choice.length == "auto" else choice.length
    if choice.file or choice.sequences:
        for name in choice.differs_from_default("scheme", "length", "min_power", "max_ones", "max_zeros", "distance"):
            warn(origin.describe((*_KEY, name), "has no effect on a given dictionary. Remove it."))
        return (
            read_dictionary(scenario.files[choice.file]) if choice.file else _listed(scenario, choice.sequences or [])
        )
    if needed > MAX_SEQUENCES:
        raise origin.error(
            _KEY, f"would need {needed:,} sequences, and the limit is {MAX_SEQUENCES:,}. Use fewer or lower IDs."
        )
    if choice.scheme == "frequency":
        return frequency_dictionary(length or min(2 * needed, MAX_LENGTH))
    constraints = Constraints(choice.min_power, choice.max_ones, choice.max_zeros, choice.distance)
    try:
        return design_cached(length, needed, constraints.for_line_code(signals.line_code))
    except InputError as error:
        raise origin.error(_KEY, f"cannot be designed. {error}") from None


def _listed(scenario: Scenario, sequences: list[str]) -> Dictionary:
    for row, sequence in enumerate(sequences):
        if len(sequence) != len(sequences[0]) or len(sequence) > MAX_LENGTH:
            raise scenario.origin.error(
                (*_KEY, "sequences", row),
                f"has {len(sequence)} bits, and the first has {len(sequences[0])}. Make all equally long, "
                f"{MAX_LENGTH} at most.",
            )
    dictionary = Dictionary.of(sequences)
    for earlier, later in dictionary.shifted_pairs():
        raise scenario.origin.error(
            (*_KEY, "sequences", later),
            f"is a shift of sequence {earlier}, so no receiver can tell them apart. Remove one.",
        )
    return dictionary
