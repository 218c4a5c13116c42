"""Where release 1.0 had the marker layouts."""

from swarmtwin.hardware.markers import Marker, marker_layout, read_leds

__all__ = ["Marker", "marker_layout", "read_leds"]
