from itertools import combinations

from scenes import distance

from swarmtwin.signals import design as designer
from swarmtwin.signals.assignment import assign
from swarmtwin.signals.candidates import Constraints
from swarmtwin.signals.dictionary import frequency_dictionary


def test_ids_go_in_order_around_those_listed():
    assert assign(frequency_dictionary(12), [None, [1, 4], None], 2) == [[0, 2], [1, 4], [3, 5]]


def test_spreading_keeps_different_uavs_farther_apart():
    dictionary = designer.design(10, Constraints(distance=1))

    def least(ids):
        return min(
            distance(dictionary.sequences[a], dictionary.sequences[b])
            for one, other in combinations(ids, 2)
            for a in one
            for b in other
        )

    spread = assign(dictionary, [None] * 3, 2, spread=True)
    assert len({each for ids in spread for each in ids}) == 6
    assert least(assign(dictionary, [None] * 3, 2)) == 1
    assert least(spread) >= 3
