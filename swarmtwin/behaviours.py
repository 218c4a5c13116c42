"""The built-in behaviours, to subclass or to wrap. Each takes and returns what a plug-in does."""

from swarmtwin.onboard.behaviour.flock import Flock
from swarmtwin.onboard.behaviour.formation import Formation
from swarmtwin.onboard.behaviour.lloyd import Lloyd
from swarmtwin.onboard.behaviour.restrained import Restrained

__all__ = ["Flock", "Formation", "Lloyd", "Restrained"]
