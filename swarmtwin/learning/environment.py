"""PettingZoo's parallel API over a stepped run."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.errors import InputError
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.scenario.loading import Scenario
from swarmtwin.stepping import Observation, SteppedRun

Reward = Callable[[SteppedRun], Mapping[int, float]]
Observations = dict[str, FloatArray]

_OWN_VALUES = 5  # velocity, turn rate and height
_NEIGHBOUR_VALUES = 14  # 1, position, wanted position, velocity, the heading's cosine and sine, deviation, is a leader
_COLLISION_PENALTY = 10.0


def keep_the_shape(run: SteppedRun) -> dict[int, float]:
    """Minus the distance from its place in metres, and a penalty for each collision."""
    misplacements_m = run.misplacements_m
    return {uav: -misplacements_m[uav] - _COLLISION_PENALTY * (uav in run.collided) for uav in run.followers}


class SwarmEnvironment(ParallelEnv):
    metadata: ClassVar[dict[str, Any]] = {"name": "swarmtwin_v0", "render_modes": []}

    def __init__(self, scenario: Scenario, reward: Reward, neighbours: int, plugins: Plugins) -> None:
        self._scenario, self._reward, self._neighbours, self._plugins = scenario, reward, neighbours, plugins
        self._seed, control = scenario.settings.seed, scenario.settings.control
        self._uavs = {f"uav_{uav}": uav for uav in range(scenario.settings.swarm.count) if uav not in control.leaders}
        if not self._uavs or neighbours < 1:
            raise InputError("An environment needs a UAV that is no leader, and one or more neighbours to observe.")
        limits = np.array([control.max_speed_mps] * 3 + [control.max_turn_rate_rps], np.float32)
        size = _OWN_VALUES + neighbours * _NEIGHBOUR_VALUES
        self.possible_agents = list(self._uavs)
        self.agents: list[str] = []
        self.action_spaces = {agent: Box(-limits, limits) for agent in self._uavs}
        self.observation_spaces = {agent: Box(-np.inf, np.inf, (size,), np.float32) for agent in self._uavs}
        self.render_mode = None
        self.run: SteppedRun | None = None

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Observations, dict[str, Any]]:
        """Without a seed, each episode takes the one after the last."""
        self.close()
        seed = self._seed if seed is None else seed
        self.run = SteppedRun(self._scenario.changed({"seed": seed}), plugins=self._plugins)
        self.agents, self._seed = list(self.possible_agents), seed + 1
        return self._vectors(self.run, self.run.observe()), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[Observations, Any, Any, Any, Any]:
        run, agents = self.run, self.agents
        if run is None or not actions.keys() <= set(agents):
            raise InputError(f"Only the agents {agents} can act now. Call reset() to begin an episode.")
        observations = run.step({self._uavs[agent]: (action[:3], action[3:]) for agent, action in actions.items()})
        rewards = self._reward(run)
        self.agents = [] if run.done else agents
        return (
            self._vectors(run, observations),
            {agent: float(rewards[self._uavs[agent]]) for agent in agents},
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, run.done),
            {agent: {"collided": self._uavs[agent] in run.collided} for agent in agents},
        )

    def close(self) -> None:
        if self.run:
            self.run.close()

    def _vectors(self, run: SteppedRun, observations: Mapping[int, Observation]) -> Observations:
        vectors = {}
        for agent, uav in self._uavs.items():
            own, seen = observations[uav]
            seen = np.asarray(seen)[np.argsort(np.linalg.norm(seen["position_m"], axis=1))[: self._neighbours]]
            table = np.zeros((self._neighbours, _NEIGHBOUR_VALUES))
            table[: len(seen)] = np.column_stack(
                [
                    np.ones(len(seen)),
                    seen["position_m"],
                    run.shape.offsets_m(uav, run.time_s)[seen["uav"]],
                    seen["velocity_mps"],
                    np.cos(seen["heading_rad"]),
                    np.sin(seen["heading_rad"]),
                    np.sqrt(np.trace(seen["covariance_m2"], axis1=1, axis2=2)),
                    np.isin(seen["uav"], self._scenario.settings.control.leaders),
                ]
            )
            vectors[agent] = np.array(
                [*own["velocity_mps"], own["turn_rate_rps"], own["height_m"], *table.flat], np.float32
            )
        return vectors
