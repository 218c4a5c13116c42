import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import swarmtwin
from swarmtwin.engine.simulation import Simulation
from swarmtwin.foundations.geometry import POSE
from swarmtwin.physical.world.neighbours import NeighbourLists
from swarmtwin.physical.world.occlusion import Occlusion
from swarmtwin.preparation.checks import prepare

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("forest", {"duration_s": 10}),
        ("crossing", {"duration_s": 10}),
        ("scaling", {"swarm.size": 40, "duration_s": 0.3}),
    ],
)
def test_tuned_occlusion_agrees_with_casting_every_ray(name, changes):
    blueprint = prepare(swarmtwin.load_scenario(name, changes))
    lines = blocked = differing = 0
    with Simulation(blueprint, []) as simulation:
        scene = simulation.scene
        plain = Occlusion(scene.flight, blueprint.bodies, blueprint.obstacles, scene.sight.reach_m, plain=True)
        for time_s in np.arange(0.02, changes["duration_s"], 0.05):
            simulation.advance(time_s)
            for observer in range(len(blueprint.ids)):
                neighbours = scene.look(observer, time_s - 5e-4, time_s)
                for tuned in map(scene.sight.view.lines_of, range(3)):
                    cast = tuned.copy()
                    plain.mark(observer, neighbours, cast, np.array([len(cast)]))
                    lines, blocked = lines + len(cast), blocked + cast["blocked"].sum()
                    differing += (cast["blocked"] != tuned["blocked"]).sum()
    assert blocked > 20
    assert differing <= 0.001 * lines


def test_neighbour_lists_miss_nobody_as_the_swarm_mixes():
    rng = np.random.default_rng(0)
    poses = np.zeros(80, POSE)
    poses["position"], steps = rng.uniform(0, 40, (80, 3)), rng.normal(0, 0.05, (80, 3))
    neighbours = NeighbourLists(poses, 10)
    for _ in range(60):
        poses["position"] += steps
        neighbours.follow(poses)
        for uav, distances in enumerate(squareform(pdist(poses["position"]))):
            assert set(np.flatnonzero(distances <= 10)) - {uav} <= set(neighbours.of[uav])
    assert max(map(len, neighbours.of)) < 30
