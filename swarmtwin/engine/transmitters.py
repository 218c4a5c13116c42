"""The UAVs' LED drivers: which bit each marker sends between the edges of its own clock."""

import numpy as np

from swarmtwin.arrays import FloatArray, IntArray, Records
from swarmtwin.compiled import kernel
from swarmtwin.optics.emitters import Emitters
from swarmtwin.signals.dictionary import Dictionary


class Transmitters:
    def __init__(self, emitters: Emitters, on_air: Dictionary, first_bits: IntArray, edges_kept: int) -> None:
        """`first_bits` is where in its sequences each UAV begins. `edges_kept` must span the longest exposure."""
        self._emitters = emitters
        self._bits = on_air.bits
        self._first_bits = first_bits
        self._edges = np.zeros((len(first_bits), edges_kept))
        self._periods = np.full(len(first_bits), -1)

    def edge(self, uav: int, time_s: float) -> None:
        period = self._periods[uav] = self._periods[uav] + 1
        self._edges[uav, period % self._edges.shape[1]] = time_s

    def latest_edge_s(self, uav: int) -> float:
        return float(self._edges[uav, self._periods[uav] % self._edges.shape[1]])

    def integrate(self, uavs: IntArray, start_s: float, end_s: float) -> None:
        """Set what the markers of `uavs` did during an exposure that has just ended."""
        table, _, first_of = self._emitters
        _integrate(table, first_of, self._bits, self._first_bits, self._edges, self._periods, uavs, start_s, end_s)


@kernel
def _integrate(
    emitters: Records,
    first_of: IntArray,
    bits: IntArray,
    first_bits: IntArray,
    edges: FloatArray,
    periods: IntArray,
    uavs: IntArray,
    start_s: float,
    end_s: float,
) -> None:
    for uav in uavs:
        for marker in range(first_of[uav], first_of[uav + 1]):
            emitters[marker].on, emitters[marker].period, emitters[marker].bit = 0.0, -1, False
        period, until_s = periods[uav], end_s
        while period >= 0 and until_s > start_s:
            since_s = max(edges[uav, period % edges.shape[1]], start_s)
            place = (period + first_bits[uav]) % bits.shape[1]
            for marker in range(first_of[uav], first_of[uav + 1]):
                emitter = emitters[marker]
                if bits[emitter.id, place] and not emitter.failures:
                    emitter.on += (until_s - since_s) / (end_s - start_s)
                if since_s <= (start_s + end_s) / 2 < until_s:
                    emitter.period, emitter.bit = period, bits[emitter.id, place] > 0
            period, until_s = period - 1, since_s
