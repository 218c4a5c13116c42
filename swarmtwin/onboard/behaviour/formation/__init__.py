"""The `formation` behaviour: each neighbour says where this UAV's place is, and how fast that moves.

They are weighed by their covariances. Those upstream, nearer to a leader, count for far more, so a leader's move
spreads outwards and does not echo back.
"""

from swarmtwin.onboard.behaviour.formation.keeping import Formation, FormationOptions

__all__ = ["Formation", "FormationOptions"]
