"""What the `filter` estimator knows of its own UAV, and how much of its memory is in use."""

from swarmtwin.foundations.records import Fields, Vector3, dtype_of


class ObserverState(Fields):
    uav: int
    slots: int  # in each camera
    aim_variance: float  # of a ray's direction in the body frame
    tilt_variance: float
    first_range_m: float  # the guess for a lone light
    first_heading_variance: float  # of its own heading at power-on
    turned_rad: float
    time_s: float
    frame: int
    frame_s: float
    velocity_mps: Vector3  # the observer's, in the steady frame
    agitation_mps2: float  # the observer's recent acceleration, which its neighbours' is taken to resemble
    turning_rps: float  # likewise its turn rate,
    tilt: float  # and its tilt
    candidates: int
    live: int


OBSERVER_STATE = dtype_of(ObserverState)
