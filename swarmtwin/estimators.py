"""The built-in estimator, to subclass or to wrap. It takes and returns what a plug-in does."""

from swarmtwin.onboard.estimation.filter import Filter

__all__ = ["Filter"]
