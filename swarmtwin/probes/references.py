"""The references that a logged run's controllers were given."""

import numpy as np

from swarmtwin.engine.simulation import Simulation
from swarmtwin.log.reader import Log
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.physical.world.peaks import peaks_of
from swarmtwin.running import replay_of
from swarmtwin.scenario.limits import MotionBounds

_STEPS_AT_ONCE = 1000
_OVERLAP = 4  # a snap is taken over five steps


def reference_peaks(log: Log, *, plugins: Plugins = ()) -> list[MotionBounds]:
    """The most that each UAV's reference asked, under the names of `flight.limits`.

    The flight is replayed without its cameras, and the reference's place and heading are differenced at every step.
    """
    blueprint = replay_of(log, plugins)
    with Simulation(blueprint, []) as simulation:
        flight = simulation.scene.flight
        steps = round(blueprint.settings.duration_s / flight.step_s)
        goals, peaks = [flight.goal.copy()], np.zeros((len(flight.goal), len(MotionBounds._fields)))
        for step in range(1, steps + 1):
            simulation.advance((step - 0.5) * flight.step_s)
            goals.append(flight.goal.copy())
            if step % _STEPS_AT_ONCE == 0 or step == steps:
                references, goals = np.array(goals), goals[-_OVERLAP:]
                peaks = np.maximum(peaks, peaks_of(references["position"], references["attitude"], flight.step_s))
    return [MotionBounds(*row) for row in peaks.tolist()]
