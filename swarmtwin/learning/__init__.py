"""The twin as a PettingZoo environment."""

from pathlib import Path
from typing import TYPE_CHECKING

from swarmtwin.foundations.errors import import_extra
from swarmtwin.learning.vectors import observation_vector
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.scenario.loading import Scenario, load_scenario

if TYPE_CHECKING:
    from swarmtwin.learning.environment import Draw, Reward, SwarmEnvironment

__all__ = ["observation_vector", "parallel_env"]


def parallel_env(
    scenario: Scenario | Path | str,
    *,
    reward: "Reward | None" = None,
    neighbours: int = 6,
    plugins: Plugins = (),
    action_scale: tuple[float, float] | None = None,
    end_at_crash: bool = False,
    draw: "Draw | None" = None,
    render_mode: str | None = None,
) -> "SwarmEnvironment":
    """Each follower is an agent that observes its nearest `neighbours`. `reward` maps the run to their rewards.

    With `action_scale`, a speed in m/s and a turn rate in rad/s, actions run from -1 to 1 and are shares of those.
    `draw(scenario, generator)` returns each episode's scenario.
    """
    import_extra("pettingzoo", "rl", "parallel_env")
    from swarmtwin.learning.environment import SwarmEnvironment, keep_the_shape

    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    return SwarmEnvironment(
        loaded, reward or keep_the_shape, neighbours, plugins, action_scale, end_at_crash, draw, render_mode
    )
