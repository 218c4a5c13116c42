"""Why a link failed, a swarm split or a UAV collided, in plain sentences."""

from swarmtwin.report.explanation.link import Explanation, explanation_of
from swarmtwin.report.explanation.story import Story, story_of

__all__ = ["Explanation", "Story", "explanation_of", "story_of"]
