"""Why a link failed, a swarm split or a UAV collided, in plain sentences."""

from swarmtwin.report.explanation.link import Explanation, explanation_of

__all__ = ["Explanation", "explanation_of"]
