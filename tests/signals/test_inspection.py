from itertools import combinations
from pathlib import Path

from scenes import distance, shifts

import swarmtwin
from swarmtwin import Dictionary
from swarmtwin.signals import design as designer
from swarmtwin.signals.candidates import Constraints
from swarmtwin.signals.dictionary import frequency_dictionary
from swarmtwin.signals.inspection import slip_pairs


def test_the_distance_of_a_large_dictionary_is_that_of_all_its_pairs(monkeypatch):
    bits = designer.design(13, Constraints(), effort=0).bits
    monkeypatch.setattr("swarmtwin.signals.dictionary._MANY", 2)
    for rows in (bits, [*bits, bits[0] ^ ([1] + [0] * 12)], [*bits, bits[3][[*range(1, 13), 0]]]):
        dictionary = Dictionary.of("".join(map(str, row)) for row in rows)
        assert dictionary.distance == min(distance(*two) for two in combinations(dictionary.sequences, 2))


def test_check_finds_the_true_distance_of_real_files(command, real):
    expected = {"TBS-L12": 1, "TBS-L13": 3, "TBS-L14": 3, "TBS-L7-": 1, "TBS-L8-": 1, "manches": 3}
    for file in (real / "sequences").iterdir():
        found, sequences = command("dict check --json", file).json, swarmtwin.load_dictionary(file).sequences
        assert found["distance"] == expected[file.name[:7]]
        closest = [
            [a, b]
            for a, b in combinations(range(len(sequences)), 2)
            if distance(sequences[a], sequences[b]) == found["distance"]
        ]
        assert found["closest_pairs"] == closest


def test_check_reports_shifts_runs_and_power(command):
    Path("d.txt").write_text("0010111\n1100001\n1110010\n")
    found = command("dict check d.txt --json").json
    assert (found["distance"], found["shifted_pairs"], found["max_ones"], found["max_zeros"]) == (0, [[0, 2]], 3, 4)
    assert (found["min_power"], found["max_power"]) == (3 / 7, 4 / 7)
    assert "0–2" in command("dict check d.txt").out


def test_slip_pairs_are_those_that_deleting_or_doubling_a_bit_gives():
    sequences = designer.design(8, Constraints(distance=1)).sequences
    expected = set()
    for sent, sequence in enumerate(sequences):
        for stream in (2 * shifted for shifted in shifts(sequence)):
            windows = {
                window
                for at in range(1, 8)
                for window in (stream[:at] + stream[at + 1 : 9], stream[:at] + stream[at - 1 : 7])
            }
            expected |= {
                (sent, read) for read, other in enumerate(sequences) if read != sent and windows & set(shifts(other))
            }
    assert slip_pairs(Dictionary.of(sequences)) == sorted(expected)
    assert expected


def test_the_frequency_scheme_has_one_square_wave_for_each_of_half_the_length():
    assert frequency_dictionary(8).sequences == ["11110000", "11001100", "11010010", "10101010"]


def test_manchester_changes_in_the_middle_of_every_bit():
    assert Dictionary.of(["0011"]).on_air("manchester").sequences == ["01011010"]
