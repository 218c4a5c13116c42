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
