import pickle
import warnings

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from scenes import small

import swarmtwin


def test_the_environment_passes_pettingzoos_tests():
    with warnings.catch_warnings(action="error"):
        parallel_api_test(swarmtwin.parallel_env(small()), num_cycles=30)
        parallel_seed_test(lambda: swarmtwin.parallel_env(small()), num_cycles=30)


def test_the_reward_can_be_replaced_and_observations_fit_their_space():
    env = swarmtwin.parallel_env(small(), reward=lambda run: dict(enumerate(run.positions_m[:, 2])))
    env.reset(seed=3)
    while env.agents:
        observations, rewards, *_ = env.step({agent: np.zeros(4) for agent in env.agents})
    assert rewards == pytest.approx({"uav_1": 5, "uav_2": 5}, abs=0.7)
    assert env.observation_space("uav_1").contains(observations["uav_1"])
    assert observations["uav_1"][5::14].tolist() == [1, 1, 0, 0, 0, 0]


def seeds_of(env, first=None, episodes=3):
    return [env.reset(seed=None if episode else first)[1]["uav_1"]["seed"] for episode in range(episodes)]


def test_copies_share_no_episode_whether_seeded_or_not():
    env = swarmtwin.parallel_env(small())
    env.reset(seed=5)
    for firsts in ([None, None], [10, 11]):
        one, other = (seeds_of(pickle.loads(pickle.dumps(env)), first) for first in firsts)
        assert len({*one, *other}) == 6


def test_a_seed_gives_that_episode_and_the_same_ones_after_it():
    env = swarmtwin.parallel_env(small())
    assert seeds_of(env, 10) == seeds_of(env, 10)
    env.reset(seed=10)
    with swarmtwin.SteppedRun(small(seed=10)) as run:
        assert env.state().reshape(3, 11)[:, :3] == pytest.approx(run.positions_m)


def test_a_pickled_environment_goes_on_with_its_episode():
    env = swarmtwin.parallel_env(small())
    env.reset()
    action = np.zeros(4)
    for _ in range(8):
        action += 0.2
        env.step({"uav_1": action})
    ours, theirs = (each.step({})[0]["uav_1"] for each in (env, pickle.loads(pickle.dumps(env))))
    assert env.run.time_s == 0.45
    assert ours.tolist() == theirs.tolist()


def test_a_scaled_action_is_a_share_of_its_scale_and_the_state_is_the_truth():
    exact = {"duration_s": 3, "flight.model": "kinematic", "estimation.errors.velocity_mps": 0}
    env = swarmtwin.parallel_env(small(**exact), action_scale=(0.8, 0.2))
    env.reset(seed=1)
    while env.agents:
        env.step({"uav_1": [0, 0, 0.5, -1], "uav_2": [0, 0, 7, 0]})
    state = env.state().reshape(3, 11)
    assert env.action_space("uav_1").high.tolist() == [1] * 4
    assert env.state_space.contains(env.state())
    assert state[1:, 5] == pytest.approx([0.4, 0.8], abs=0.01)
    assert env.run.turn_rates_rps[1:] == pytest.approx([-0.2, 0], abs=0.01)
    assert np.arctan2(state[1, 7], state[1, 6]) == pytest.approx(np.pi - 0.2 * 3, abs=0.1)  # from facing west


@pytest.mark.parametrize("ends", [False, True])
def test_a_crash_ends_only_that_agents_episode_and_only_on_request(ends):
    env = swarmtwin.parallel_env(small(duration_s=3, **{"swarm.formation.altitude_m": 2}), end_at_crash=ends)
    env.reset(seed=1)
    infos = {"uav_1": {"collided": False}}
    while not infos["uav_1"]["collided"]:
        observations, _, ended, _, infos = env.step({"uav_1": [0, 0, -5, 0]})
    assert (ended, list(observations)) == ({"uav_1": ends, "uav_2": False}, ["uav_1", "uav_2"])
    assert env.agents == list(env.step({})[0]) == ["uav_1", "uav_2"][ends:]


def test_each_episode_draws_its_scenario_from_its_seed():
    def draw(scenario, generator):
        return scenario.changed({"swarm.formation.altitude_m": generator.uniform(10, 90)})

    env, heights_m = swarmtwin.parallel_env(small(), draw=draw), []
    for seed in (1, 2, 1):
        env.reset(seed=seed)
        heights_m.append(env.state()[2])
    assert 10 < heights_m[0] == heights_m[2] != heights_m[1]


def test_the_picture_has_north_up_and_the_leader_in_its_own_colour():
    places = {"swarm": {"uavs": [{"position_m": [0, 0, 5]}, {"position_m": [4, 4, 5]}]}, "control.start_offset_m": 0}
    env = swarmtwin.parallel_env(small().changed(places), render_mode="rgb_array")
    env.reset(seed=1)
    picture = env.render()  # 10 m across, at 48 px to the metre
    assert (picture[336, 144].tolist(), picture[144, 336].tolist()) == ([0xD5, 0x5E, 0], [0, 0x72, 0xB2])


@pytest.mark.parametrize(
    ("options", "action", "words"),
    [
        ({"action_scale": 2}, None, "a speed and a turn rate"),
        ({"render_mode": "human"}, None, "rgb_array"),
        ({"draw": lambda scenario, _: scenario.changed({"swarm.size": 4})}, None, "size or its leaders"),
        ({"draw": lambda *_: {}}, None, "Return a scenario"),
        ({}, [1, 2, 3], "four numbers"),
        ({"action_scale": (1, 1)}, [np.inf, 0, 0, 0], "finite"),
    ],
)
def test_wrong_options_and_actions_are_refused(options, action, words):
    with pytest.raises(swarmtwin.InputError, match=words):
        env = swarmtwin.parallel_env(small(), **options)
        env.reset()
        env.step({"uav_1": action})


@pytest.mark.parametrize("rewards", [{"uav_1": 0, "uav_2": 0}, [0, 0], 1.0, {1: 0, 2: np.nan}])
def test_a_reward_of_the_wrong_form_is_refused(rewards):
    env = swarmtwin.parallel_env(small(), reward=lambda run: rewards)
    env.reset(seed=1)
    with pytest.raises(swarmtwin.InputError, match="no finite number for UAV"):
        env.step({})
