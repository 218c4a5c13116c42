"""A multirotor's body from its number of arms, their length and its mass."""

import math
from collections.abc import Mapping

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.geometry import rotation_matrix
from swarmtwin.physical.world.airframes import Body, read_body
from swarmtwin.physical.world.solids import BOX, CYLINDER, primitive
from swarmtwin.scenario.hardware import Airframe

# The parts of assets/x500.urdf, without its legs. An arm ends just short of its marker.
_HUB_HALF_M, _HUB_CENTRE_M = np.array([0.075, 0.075, 0.055]), np.array([0, 0, -0.015])
_ARM_HALF_M, _ARM_CENTRE_M = np.array([0.1175, 0.008, 0.008]), np.array([0.1175, 0, 0])
_MOTOR_HALF_M, _MOTOR_CENTRE_M = np.array([0.014, 0.014, 0.017]), np.array([0.2206, 0, 0.025])
_X500_KG = 2.0
# Shares of the mass. They are guesses, which give that file's inertia to within a tenth.
_IN_HUB, _IN_ARMS, _IN_MOTORS = 0.55, 0.15, 0.3


def body_of(airframe: Airframe, files: Mapping[str, Source]) -> Body:
    body = _from_arms(airframe) if airframe.from_arms else read_body(airframe.urdf, files)
    if airframe.mass_kg is None:
        return body
    return Body(airframe.mass_kg, body.inertia * airframe.mass_kg / body.mass_kg, body.solids)


def _from_arms(airframe: Airframe) -> Body:
    scale, angles_deg = airframe.scale, airframe.arm_angles_deg
    parts = [(BOX, _HUB_HALF_M, _HUB_CENTRE_M, 0.0, _IN_HUB)]
    for angle_deg in angles_deg:
        parts.append((BOX, _ARM_HALF_M, _ARM_CENTRE_M, angle_deg, _IN_ARMS / len(angles_deg)))
        parts.append((CYLINDER, _MOTOR_HALF_M, _MOTOR_CENTRE_M, angle_deg, _IN_MOTORS / len(angles_deg)))
    solids, spread_m2 = [], np.zeros(3)  # the mean of x², y² and z² over the mass, with each part taken as a box
    for shape, half_m, centre_m, angle_deg, share in parts:
        turn = rotation_matrix(0, 0, math.radians(angle_deg))
        solid = primitive(shape, scale * half_m).moved(turn @ (scale * centre_m), turn)
        solids.append(solid)
        spread_m2 += share * (solid.centre_m**2 + turn**2 @ solid.half_m**2 / 3)
    return Body(_X500_KG, _X500_KG * (spread_m2.sum() - spread_m2), solids)
