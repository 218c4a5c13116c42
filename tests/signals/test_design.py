from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import distance

import swarmtwin
from swarmtwin import Dictionary
from swarmtwin.signals import design as designer
from swarmtwin.signals.candidates import Constraints

MANCHESTER = (0, 24, 24)


# The best sizes known at distance 3, from a search written independently of this one.
BEST_KNOWN = {
    (8, 0.1, 6, 4): 4, (8, 0.2, 6, 6): 5, (8, 0.5, 3, 7): 3, (10, 0.3, 7, 3): 8, (10, 0.4, 3, 6): 6, (10, 0.5, 7, 2): 5,
    (11, 0.2, 4, 9): 11, (11, 0.2, 4, 3): 9, (11, 0.2, 6, 8): 13, (12, 0.1, 6, 7): 23, (12, 0.4, 3, 7): 15,
    (13, 0.4, 7, 7): 27, (14, 0.5, 2, 2): 10, (16, 0.5, 2, 2): 20, (18, 0.5, 2, 2): 39, (15, 0.4, 7, 7): 115,
    (10, *MANCHESTER): 9, (12, *MANCHESTER): 24, (13, *MANCHESTER): 36,
}  # fmt: skip


def assert_meets(dictionary, length, min_power, max_ones, max_zeros, least_distance):
    for sequence in dictionary.sequences:
        assert len(sequence) == length
        assert sequence.count("1") >= min_power * length - 1e-9
        assert set(sequence) == {"0", "1"}
        assert "1" * (max_ones + 1) not in sequence * 2
        assert "0" * (max_zeros + 1) not in sequence * 2
    assert all(distance(*two) >= least_distance for two in combinations(dictionary.sequences, 2))


@pytest.mark.parametrize(("row", "size"), BEST_KNOWN.items())
def test_the_default_effort_reaches_the_best_known_size(row, size):
    # `enough` ends the same search as soon as it gets there.
    dictionary = designer.design(row[0], Constraints(*row[1:], 3), enough=size)
    assert len(dictionary) >= size
    assert_meets(dictionary, *row, 3)


@given(
    st.integers(3, 10), st.floats(0, 0.8), st.integers(1, 8), st.integers(1, 8), st.integers(1, 6), st.integers(0, 99)
)
def test_designed_dictionaries_meet_their_constraints(length, min_power, max_ones, max_zeros, least_distance, seed):
    constraints = Constraints(min_power, max_ones, max_zeros, least_distance)
    try:
        dictionary = designer.design(length, constraints, effort=0.002, seed=seed)
    except swarmtwin.InputError:
        words = (f"{word:0{length}b}" for word in range(1, 2**length - 1))
        runs_fit = (
            word for word in words if "1" * (max_ones + 1) not in word * 2 and "0" * (max_zeros + 1) not in word * 2
        )
        assert all(word.count("1") < min_power * length - 1e-9 for word in runs_fit)
    else:
        assert_meets(dictionary, length, min_power, max_ones, max_zeros, least_distance)
        assert dictionary.sequences == designer.design(length, constraints, effort=0.002, seed=seed).sequences


def test_distance_2_is_never_below_the_parity_construction():
    weights = [sequence.count("1") % 2 for sequence in designer.design(14, Constraints(distance=1)).sequences]
    assert len(designer.design(14, Constraints(distance=2), effort=0)) >= max(weights.count(0), weights.count(1))


def test_24_bits_can_be_designed():
    dictionary = designer.design(24, Constraints(distance=8), effort=0.001)
    assert len(dictionary) >= 20
    assert_meets(Dictionary(dictionary.bits[:40]), 24, 0.4, 7, 7, 8)


def test_a_thousand_uavs_get_a_dictionary_that_is_then_cached(tmp_path, monkeypatch):
    monkeypatch.setattr(designer, "cache_folder", lambda: tmp_path)
    first = designer.design_cached(None, 2000, Constraints())
    assert (len(first), first.distance) == (2000, 3)
    monkeypatch.setattr(designer, "design_shortest", None)
    assert designer.design_cached(None, 2000, Constraints()).sequences == first.sequences


def test_count_finds_the_papers_lengths_and_writes_uvdars_format(command):
    assert command("dict design --count 22 --distance 1 --json").json["length"] == 8
    assert command("dict design --count 22 --effort 0.05 --out d.txt --json").json["length"] == 13
    rows = Path("d.txt").read_text().splitlines()
    assert len(rows) == 22
    assert {len(row.split(",")) for row in rows} == {13}


def test_exact_proves_an_optimum(command):
    found = command("dict design --length 10 --min-power 0.5 --max-zeros 2 --effort 0 --exact --json").json
    assert (found["size"], found["upper_bound"], found["optimal"]) == (5, 5, True)


def test_impossible_constraints_name_the_one_to_relax(command):
    message = command("dict design --length 10 --min-power 0.9 --max-ones 2").refusal
    assert "Lower min_power to 0.6, or raise max_ones to 9" in message
    assert "max_ones" in command("dict design --count 5 --min-power 0.9 --max-ones 2").refusal
