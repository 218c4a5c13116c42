"""The keys for what a UAV makes of its tracks."""

from swarmtwin.scenario.values import Name, Number, Plain, Section, key


class BeliefErrors(Section):
    led_mm: Number = key(5.0, "Of each marker's position, along each axis.", ge=0, le=100)
    mount_deg: Number = key(0.3, "Of each camera's orientation, about each axis.", ge=0, le=10)
    lens_px: Number = key(0.3, "Of each lens's calibration: its centre, and its scale at the edge.", ge=0, le=20)
    attitude_deg: Number = key(0.5, "Of the measured roll and pitch. It wanders slowly.", ge=0, le=10)
    velocity_mps: Number = key(0.1, "Of the measured velocity, along each axis. It wanders slowly.", ge=0, le=5)


class Estimation(Section):
    estimator: Name | None = key(None, "`filter`, or a plug-in. Default: none.")
    rate_hz: Number = key(20.0, "Estimates each second, at the nearest whole number of frames.", ge=0.1, le=2000)
    errors: BeliefErrors = key(BeliefErrors(), "Standard deviations of what a UAV wrongly believes. All are guesses.")
    options: dict[str, Plain] = key({}, "Free keys for plug-ins.")
