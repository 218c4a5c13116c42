"""Tabu search for a large independent set in the conflict graph.

Each move adds a vertex that conflicts with nothing or, failing that, swaps in one that conflicts with a single
member. A vertex that left may not come back for a few moves. Now and then a random vertex is forced in.
"""

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, IntArray, Record, Records, layout, record
from swarmtwin.foundations.compiled import inlined, kernel, wide
from swarmtwin.foundations.randomness import random_bits
from swarmtwin.signals.conflicts import ConflictGraph, neighbours

_VERTEX = layout(
    conflicts="i4",  # members in conflict with this vertex
    rivals="i4",  # their indices combined by XOR, which names the rival when there is only one
    place="i4",  # in the queue of vertices with as many conflicts
    member="?",
    tabu_until="i8",
)
_STATE = layout(key="i8", move="i8", size="i8", best_size="i8", queued=("i8", 2))
_TABU_MOVES = 10
_MOVES_BETWEEN_KICKS = 200


class Search:
    """A search that starts from the independent set `start` and can be continued. The same `key` repeats it."""

    def __init__(self, graph: ConflictGraph, start: IntArray, key: int) -> None:
        count = len(graph.words)
        self._graph = graph
        self._start = start.astype(np.int64)
        self._vertices = np.zeros(count, _VERTEX)
        self._vertices["place"] = np.arange(count)
        # The outsiders with no conflict, and those with one.
        self._queues = np.tile(np.arange(count, dtype=np.int32), (2, 1))
        self._state = record(_STATE, key=key, queued=(count, 0))
        self._best = np.zeros(count, np.bool_)

    @property
    def best(self) -> IntArray:
        return np.flatnonzero(self._best)

    def advance(self, moves: int) -> None:
        _advance(self._graph, self._vertices, self._queues, self._state, self._start, moves, self._best)
        self._start = self._start[:0]


@inlined
def _requeue(vertices: Records, queues: IntArray, state: Record, vertex: int, old: int, new: int) -> None:
    """Move a vertex from queue `old` to queue `new`. Any number above 1 stands for no queue."""
    if old < 2:
        state.queued[old] -= 1
        last = queues[old, state.queued[old]]
        queues[old, vertices[vertex].place] = last
        vertices[last].place = vertices[vertex].place
    if new < 2:
        vertices[vertex].place = state.queued[new]
        queues[new, state.queued[new]] = vertex
        state.queued[new] += 1


@inlined
def _toggle(
    graph: ConflictGraph, vertices: Records, queues: IntArray, state: Record, vertex: int, found: IntArray
) -> None:
    """Add an outsider that has no conflict, or remove a member."""
    change = -1 if vertices[vertex].member else 1
    vertices[vertex].member = change > 0
    vertices[vertex].tabu_until = state.move + 1 + random_bits(state.key, -state.move) % _TABU_MOVES
    state.size += change
    _requeue(vertices, queues, state, vertex, 1 - change, 1 + change)
    for index in range(neighbours(graph, vertex, found)):
        other = wide(found[index])
        before = wide(vertices[other].conflicts)
        vertices[other].conflicts += change
        vertices[other].rivals ^= vertex
        if min(before, before + change) < 2:
            _requeue(vertices, queues, state, other, before, before + change)


@inlined
def _choose(vertices: Records, queues: IntArray, state: Record) -> int:
    draw = random_bits(state.key, state.move)
    if state.move % _MOVES_BETWEEN_KICKS or state.queued[0]:
        for conflicts in range(2):
            for offset in range(state.queued[conflicts]):
                vertex = queues[conflicts, (draw + offset) % state.queued[conflicts]]
                if vertices[vertex].tabu_until < state.move:
                    return vertex
    return draw % len(vertices)


@kernel
def _advance(
    graph: ConflictGraph,
    vertices: Records,
    queues: IntArray,
    state: Record,
    start: IntArray,
    moves: int,
    best: BoolArray,
) -> None:
    found, rivals = np.empty(len(vertices), np.int32), np.empty(len(vertices), np.int32)
    for vertex in start:
        _toggle(graph, vertices, queues, state, vertex, found)
    last_move = state.move + moves
    while state.move < last_move or state.queued[0]:
        state.move += 1
        vertex = _choose(vertices, queues, state)
        if vertices[vertex].member:
            continue
        if vertices[vertex].conflicts:
            _keep_if_best(vertices, state, best)
        if vertices[vertex].conflicts == 1:
            _toggle(graph, vertices, queues, state, wide(vertices[vertex].rivals), found)
        elif vertices[vertex].conflicts > 1:
            for index in range(neighbours(graph, vertex, rivals)):
                if vertices[rivals[index]].member:
                    _toggle(graph, vertices, queues, state, wide(rivals[index]), found)
        _toggle(graph, vertices, queues, state, vertex, found)
    _keep_if_best(vertices, state, best)


@inlined
def _keep_if_best(vertices: Records, state: Record, best: BoolArray) -> None:
    if state.size > state.best_size:
        state.best_size = state.size
        for vertex in range(len(vertices)):
            best[vertex] = vertices[vertex].member
