"""PettingZoo's parallel API over a stepped run."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from swarmtwin.foundations.arrays import FloatArray, Image
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.randomness import stream
from swarmtwin.learning.picture import from_above
from swarmtwin.learning.vectors import NEIGHBOUR_VALUES, OWN_VALUES, STATE_VALUES, observation_vector, state_vector
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.scenario.drawing import is_drawn, largest_swarm
from swarmtwin.scenario.loading import Scenario
from swarmtwin.stepping import Observation, SteppedRun

Reward = Callable[[SteppedRun], Mapping[int, float]]
Draw = Callable[[Scenario, np.random.Generator], Scenario]
Observations = dict[str, FloatArray]

_COLLISION_PENALTY = 10.0
_SEEDS = 2**63  # as many as a scenario takes
_HOVER = (0.0, 0.0, 0.0), 0.0


def keep_the_shape(run: SteppedRun) -> dict[int, float]:
    """Minus the distance from its place in metres, and a penalty for each collision."""
    misplacements_m = run.misplacements_m
    return {uav: -misplacements_m[uav] - _COLLISION_PENALTY * (uav in run.collided) for uav in run.followers}


class SwarmEnvironment(ParallelEnv):
    """Make one with `parallel_env`. An episode follows from its seed and its actions alone."""

    metadata: ClassVar[dict[str, Any]] = {"name": "swarmtwin_v0", "render_modes": ["rgb_array"]}

    def __init__(
        self,
        scenario: Scenario,
        reward: Reward,
        neighbours: int,
        plugins: Plugins,
        action_scale: tuple[float, float] | None = None,
        end_at_crash: bool = False,
        draw: Draw | None = None,
        render_mode: str | None = None,
    ) -> None:
        self._scenario, self._reward, self._neighbours, self._plugins = scenario, reward, neighbours, plugins
        self._scale, self._end_at_crash, self._draw = _scale_of(action_scale), end_at_crash, draw
        settings, control = scenario.settings, scenario.settings.control
        self._most_uavs = largest_swarm(settings)
        leaders = () if is_drawn(settings.draw, "control.leaders") else control.leaders
        self._uavs = {f"uav_{uav}": uav for uav in range(self._most_uavs) if uav not in leaders}
        if not self._uavs or neighbours < 1:
            raise InputError("An environment needs a UAV that is no leader, and one or more neighbours to observe.")
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f'render_mode={render_mode!r} is not known. Use "rgb_array" or None.')
        unscaled = [control.max_speed_mps] * 3 + [control.max_turn_rate_rps]
        limits = np.array(unscaled if self._scale is None else [1] * 4, np.float32)
        self.possible_agents = list(self._uavs)
        self.agents: list[str] = []
        self.action_spaces = {agent: Box(-limits, limits) for agent in self._uavs}
        self.observation_spaces = {
            agent: _unbounded(OWN_VALUES + neighbours * NEIGHBOUR_VALUES) for agent in self._uavs
        }
        self.state_space = _unbounded(self._most_uavs * STATE_VALUES)
        self.render_mode = render_mode
        self.metadata = self.metadata | {"render_fps": settings.estimation.rate_hz}  # type: ignore[misc]
        self.run: SteppedRun | None = None
        self._seeds: np.random.Generator | None = None  # of the episodes to come
        self._episode = scenario
        self._commands: list[dict[int, Any]] = []  # of each step so far

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes on with this episode, by flying it again. Its later episodes are its own."""
        return vars(self) | {"run": None, "_seeds": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self.agents:
            self.run = SteppedRun(self._episode, plugins=self._plugins)
            for commands in self._commands:
                self.run.step(commands)

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Observations, dict[str, Any]]:
        """Without a `seed`, one is drawn: from the last that was given, or else from the system's entropy."""
        self.close()
        if seed is None:
            self._seeds = self._seeds or np.random.default_rng()
            self._episode = self._episode_of(int(self._seeds.integers(_SEEDS)))
        else:
            self._episode = self._episode_of(seed)
            self._seeds = stream(self._episode.settings.seed, "later episodes")
        self.run = SteppedRun(self._episode, plugins=self._plugins)
        self.agents = [agent for agent, uav in self._uavs.items() if uav in self.run.followers]
        self._commands = []
        infos = {agent: {"seed": self._episode.settings.seed} for agent in self.agents}
        return self._vectors(self.run, self.run.observe()), infos

    def step(self, actions: Mapping[str, Any]) -> tuple[Observations, Any, Any, Any, Any]:
        run, agents = self.run, self.agents
        if run is None or not actions.keys() <= set(agents):
            raise InputError(f"Only the agents {agents} can act now. Call reset() to begin an episode.")
        commands: dict[int, Any] = {uav: _HOVER for uav in run.followers if f"uav_{uav}" not in agents}
        commands |= {self._uavs[agent]: self._command_of(agent, action) for agent, action in actions.items()}
        observations = self._vectors(run, run.step(commands))
        self._commands.append(commands)
        rewards, collided = self._reward(run), {agent: self._uavs[agent] in run.collided for agent in agents}
        ended = {agent: self._end_at_crash and collided[agent] for agent in agents}
        self.agents = [agent for agent in agents if not (run.done or ended[agent])]
        return (
            observations,
            {agent: _reward_of(rewards, self._uavs[agent]) for agent in agents},
            ended,
            dict.fromkeys(agents, run.done),
            {agent: {"collided": collided[agent]} for agent in agents},
        )

    def state(self) -> FloatArray:
        """The truth about the whole swarm, for a central critic. Zeros stand for the UAVs that a draw left out."""
        state = state_vector(self._begun())
        return np.pad(state, (0, self._most_uavs * STATE_VALUES - len(state)))

    def render(self) -> Image | None:
        return from_above(self._begun()) if self.render_mode else None

    def close(self) -> None:
        self.agents = []
        if self.run:
            self.run.close()

    def _begun(self) -> SteppedRun:
        if self.run is None:
            raise InputError("No episode has begun. Call reset() first.")
        return self.run

    def _episode_of(self, seed: int) -> Scenario:
        scenario = self._scenario.changed({"seed": seed})
        if not self._draw:
            return scenario
        drawn = self._draw(scenario, stream(scenario.settings.seed, "drawn scenario"))
        if not isinstance(drawn, Scenario):
            raise InputError(f"`draw` returned a {type(drawn).__name__}. Return a scenario, as `changed` does.")
        before, after = ((each.settings.swarm.count, set(each.settings.control.leaders)) for each in (scenario, drawn))
        if before != after:
            raise InputError("`draw` changed the swarm's size or its leaders, which fix the agents. Keep both.")
        return drawn.changed({"seed": seed})

    def _command_of(self, agent: str, action: Any) -> tuple[FloatArray, float]:
        try:
            values = np.array(action, float).reshape(4)
        except (TypeError, ValueError):
            raise InputError(f"The action of {agent} is not four numbers. Give a velocity and a turn rate.") from None
        if self._scale is not None and np.isfinite(values).all():  # the run names any that is not
            values = self._scale * values.clip(-1, 1)
        return values[:3], values[3]

    def _vectors(self, run: SteppedRun, observations: Mapping[int, Observation]) -> Observations:
        leaders, vectors = run.settings.control.leaders, {}
        for agent in self.agents:
            own, seen = observations[self._uavs[agent]]
            offsets_m = run.shape.offsets_m(self._uavs[agent], run.time_s)
            vectors[agent] = observation_vector(own, seen, offsets_m, leaders, self._neighbours)
        return vectors


def _reward_of(rewards: Any, uav: int) -> float:
    with suppress(LookupError, TypeError, ValueError):
        if np.isfinite(reward := float(rewards[uav])):
            return reward
    raise InputError(
        f"`reward` gave no finite number for UAV {uav}. Return a mapping from each follower's number to its reward."
    )


def _unbounded(size: int) -> Any:
    return Box(-np.inf, np.inf, (size,), np.float32)


def _scale_of(action_scale: Any) -> FloatArray | None:
    if action_scale is None:
        return None
    try:
        speed_mps, turn_rate_rps = map(float, action_scale)
    except (TypeError, ValueError):
        speed_mps = turn_rate_rps = np.nan
    if not (0 < speed_mps < np.inf and 0 <= turn_rate_rps < np.inf):
        raise InputError(f"action_scale={action_scale!r} is not a speed and a turn rate. Write it as in (2.0, 0.5).")
    return np.array([speed_mps] * 3 + [turn_rate_rps])
