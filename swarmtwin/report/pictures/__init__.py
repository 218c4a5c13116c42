"""Camera frames as pictures: raw PNGs, overlays and animations."""

from swarmtwin.report.pictures.frames import write_frames

__all__ = ["write_frames"]
