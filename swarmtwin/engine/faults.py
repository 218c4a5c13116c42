"""Timed failures, each a SimPy process."""

from collections.abc import Generator, Mapping

import simpy

from swarmtwin.engine.observer import Observer
from swarmtwin.physical.optics.emitters import Emitters
from swarmtwin.physical.world.flight import Flight
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scenario.surroundings import BLINDING_FAULTS, Fault, power_loss_s


def power_on_delay_s(faults: list[Fault], uav: int) -> float:
    return max(
        (fault.start_s for fault in faults if fault.kind == "late_power_on" and fault.uav in (None, uav)), default=0.0
    )


def powered_between_s(faults: list[Fault], uav: int) -> tuple[float, float]:
    """Return when a UAV's electronics come on, and when they lose power for good."""
    return power_on_delay_s(faults, uav), power_loss_s(faults, uav)


def cut_motors(env: simpy.Environment, fault: Fault, flight: Flight) -> Generator[simpy.Event, None, None]:
    """The part of a `power_loss` that `run_fault` leaves."""
    yield env.timeout(fault.start_s)
    for uav in range(len(flight.goal)) if fault.uav is None else [fault.uav]:
        flight.stop_motors(uav)


def run_fault(
    env: simpy.Environment, fault: Fault, blueprint: Blueprint, emitters: Emitters, observers: Mapping[int, Observer]
) -> Generator[simpy.Event, None, None]:
    """Faults may overlap, so each adds itself to a count or a list and takes itself off again."""
    uavs = range(len(blueprint.ids)) if fault.uav is None else [fault.uav]
    markers = [
        emitters.first_of[uav] + marker
        for uav in uavs
        for marker in range(len(blueprint.markers[uav]))
        if fault.kind in ("led_off", "power_loss") and fault.marker in (None, marker)
    ]
    cameras = [
        observers[uav].loss_chances[camera]
        for uav in uavs
        for camera, name in enumerate(blueprint.rigs[uav].names)
        if fault.kind in BLINDING_FAULTS and fault.camera in (None, name) and uav in observers
    ]
    yield env.timeout(fault.start_s)
    emitters.table["failures"][markers] += 1
    for chances in cameras:
        chances.append(fault.probability)
    if fault.end_s is not None:
        yield env.timeout(fault.end_s - fault.start_s)
        emitters.table["failures"][markers] -= 1
        for chances in cameras:
            chances.remove(fault.probability)
