"""Why a link failed, a swarm split or a UAV collided, in plain sentences."""

from swarmtwin.report.explanation.link import Explanation, explanation_of
from swarmtwin.report.explanation.story import Story, story_of
from swarmtwin.report.explanation.story_view import story_view

__all__ = ["Explanation", "Story", "explanation_of", "story_of", "story_view"]
