"""The UAVs' LED drivers: which bit each marker sends between the edges of its own clock."""

from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.foundations.compiled import direct_in_place, indices, row_and_column
from swarmtwin.physical.optics.emitters import Emitters, EmitterTable
from swarmtwin.signals.dictionary import Dictionary


class _Drivers(NamedTuple):
    emitters: EmitterTable
    first_of: IntArray  # each UAV's first emitter
    bits: IntArray  # (IDs, length)
    first_bits: IntArray
    edges: FloatArray  # (UAVs, edges kept): the times of the latest, round and round
    periods: IntArray  # the number of each UAV's latest edge


class Transmitters:
    def __init__(self, emitters: Emitters, on_air: Dictionary, first_bits: IntArray, edges_kept: int) -> None:
        """`first_bits` is where in its sequences each UAV begins. `edges_kept` must span the longest exposure."""
        edges, periods = np.zeros((len(first_bits), edges_kept)), np.full(len(first_bits), -1, np.int64)
        self._drivers = _Drivers(emitters.table, emitters.first_of, on_air.bits, first_bits, edges, periods)
        # Single numbers are set far faster through these than through NumPy.
        self._edges: Any = edges.data
        self._periods, self._edges_kept = periods.data, edges_kept

    def edge(self, uav: int, time_s: float) -> None:
        period = self._periods[uav] = self._periods[uav] + 1
        self._edges[uav, period % self._edges_kept] = time_s

    def latest_edge_s(self, uav: int) -> float:
        return self._edges[uav, self._periods[uav] % self._edges_kept]

    def integrate(self, uavs: IntArray, start_s: float, end_s: float) -> None:
        """Set what the markers of `uavs` did during an exposure that has just ended."""
        _integrate(self._drivers, uavs, float(start_s), end_s)


@direct_in_place
def _integrate(drivers: _Drivers, uavs: IntArray, start_s: float, end_s: float) -> None:
    emitters, first_of, bits, first_bits, edges, periods = drivers
    for uav in uavs:
        for marker in indices(first_of[uav], first_of[uav + 1]):
            emitters[marker].on, emitters[marker].period, emitters[marker].bit = 0.0, -1, False
        period, until_s = periods[uav], end_s
        while period >= 0 and until_s > start_s:
            since_s = max(edges[uav, row_and_column(period, edges.shape[1])[1]], start_s)
            place = row_and_column(period + first_bits[uav], bits.shape[1])[1]
            share, is_middle = (until_s - since_s) / (end_s - start_s), since_s <= (start_s + end_s) / 2 < until_s
            for marker in indices(first_of[uav], first_of[uav + 1]):
                emitter = emitters[marker]
                bit = bits[emitter.id, place] > 0
                emitter.on += share * (bit & (emitter.failures == 0))  # a branch would be guessed wrong half the time
                if is_middle:
                    emitter.period, emitter.bit = period, bit
            period, until_s = period - 1, since_s
