"""The twin as a PettingZoo environment."""

from pathlib import Path
from typing import TYPE_CHECKING

from swarmtwin.foundations.errors import import_extra
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.scenario.loading import Scenario, load_scenario

if TYPE_CHECKING:
    from swarmtwin.learning.environment import Reward, SwarmEnvironment


def parallel_env(
    scenario: Scenario | Path | str, *, reward: "Reward | None" = None, neighbours: int = 6, plugins: Plugins = ()
) -> "SwarmEnvironment":
    """Each follower is an agent that observes its nearest `neighbours`. `reward` maps the run to their rewards."""
    import_extra("pettingzoo", "rl", "parallel_env")
    from swarmtwin.learning.environment import SwarmEnvironment, keep_the_shape

    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    return SwarmEnvironment(loaded, reward or keep_the_shape, neighbours, plugins)
