"""Proving a dictionary optimal, or bounding it, with CP-SAT."""

from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.errors import InputError, import_extra
from swarmtwin.signals.candidates import Constraints, candidates
from swarmtwin.signals.conflicts import conflict_graph, neighbours
from swarmtwin.signals.dictionary import Dictionary
from swarmtwin.signals.packed_bits import unpack

_MAX_CANDIDATES = 5000


class Proof(NamedTuple):
    dictionary: Dictionary
    upper_bound: int  # no dictionary under the constraints is larger


def require_solver() -> Any:
    return import_extra("ortools.sat.python.cp_model", "exact", "--exact")


def prove(found: Dictionary, constraints: Constraints, time_limit_s: float) -> Proof:
    """Try to beat `found`, which `design` made under `constraints`."""
    cp_model = require_solver()
    words = candidates(found.length, constraints)
    if len(found) == len(words):
        return Proof(found, len(words))
    if len(words) > _MAX_CANDIDATES:
        raise InputError(
            f"--exact handles up to {_MAX_CANDIDATES} candidates, and there are {len(words)}. "
            "Drop it or use fewer bits."
        )
    graph = conflict_graph(words, found.length, constraints.distance)
    model = cp_model.CpModel()
    chosen = [model.new_bool_var(str(word)) for word in words]
    scratch = np.empty(len(words), np.int32)
    for vertex, hint in enumerate(np.isin(words, found.words).tolist()):
        model.add_hint(chosen[vertex], hint)
        for other in scratch[: neighbours(graph, vertex, scratch)]:
            if other > vertex:
                model.add_at_most_one(chosen[vertex], chosen[other])
    # Sphere packing: at most one member lies within half the distance of any word. It tightens the bound a lot.
    ball = np.append(graph.flips[2 * np.bitwise_count(graph.flips) < constraints.distance], 0)
    for centre in candidates(found.length, constraints.for_line_code("manchester")):
        model.add_at_most_one(chosen[vertex] for vertex in np.unique(graph.vertex_of[centre ^ ball]) if vertex >= 0)
    model.maximize(sum(chosen))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit_s
    solver.parameters.num_workers = 8  # its portfolio of strategies, which pays even on fewer cores
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Proof(found, len(words))
    if solver.objective_value > len(found):
        found = Dictionary(unpack(words[[solver.boolean_value(choice) for choice in chosen]], found.length))
    return Proof(found, int(solver.best_objective_bound + 1e-6))
