"""One private PyBullet world, and the bodies in it."""

import ctypes
import locale
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.physical.world.airframes import Body
from swarmtwin.physical.world.controller import GRAVITY_MPS2
from swarmtwin.physical.world.solids import BOX, CYLINDER, MESH, SPHERE, Solid

# A full batch of 16,384 silently loses its last ray, and the Windows build takes only 256.
_RAYS_PER_BATCH = 255
_FIXED_BODIES = 2  # the collision group that PyBullet puts them in
_ONE_SILENCE = threading.Lock()


@contextmanager
def _silence() -> Iterator[None]:
    """PyBullet prints from C, past `sys.stdout`, which would spoil JSON output."""
    for python_stream in (sys.stdout, sys.stderr):
        python_stream.flush()
    with _ONE_SILENCE, Path(os.devnull).open("w") as nowhere:
        saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
        try:
            for descriptor in saved:
                os.dup2(nowhere.fileno(), descriptor)
            yield
        finally:
            with suppress(OSError, TypeError):
                ctypes.CDLL(None).fflush(None)
            for descriptor, copy in saved.items():
                os.dup2(copy, descriptor)
                os.close(copy)


@contextmanager
def _decimal_points() -> Iterator[None]:
    """PyBullet reads numbers by the locale, so with a decimal comma 0.022 would be 0."""
    users = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, users)


with _silence():
    import pybullet


class Bullet:
    """UAVs are bodies 0 to J − 1, and the fixed solids follow in order."""

    def __init__(self, bodies: Sequence[Body], start: Records, fixed: Sequence[Solid], step_s: float) -> None:
        with _silence(), _decimal_points(), tempfile.TemporaryDirectory(prefix="swarmtwin-") as name:
            self._client = client = pybullet.connect(pybullet.DIRECT)
            self._has_moved = False  # since PyBullet last sorted the bodies, which contacts and rays need
            self._files = _Files(Path(name))
            pybullet.setGravity(0, 0, -GRAVITY_MPS2, physicsClientId=client)
            pybullet.setPhysicsEngineParameter(
                fixedTimeStep=step_s, deterministicOverlappingPairs=1, enableFileCaching=1, physicsClientId=client
            )
            for body, goal in zip(bodies, start, strict=True):
                uav = pybullet.loadURDF(
                    self._files.urdf(body),
                    goal["position"],
                    goal["attitude"],
                    flags=pybullet.URDF_USE_INERTIA_FROM_FILE | pybullet.URDF_USE_IMPLICIT_CYLINDER,
                    physicsClientId=client,
                )
                pybullet.changeDynamics(uav, -1, linearDamping=0, angularDamping=0, physicsClientId=client)
                pybullet.resetBaseVelocity(uav, goal["velocity"].tolist(), physicsClientId=client)
            for solid in fixed:
                self._add_fixed(solid)
            # This empties the cache of files, which belongs to the process and would outlive the world.
            pybullet.setPhysicsEngineParameter(enableFileCaching=0, physicsClientId=client)

    def _add_fixed(self, solid: Solid) -> None:
        x, _, z = solid.half_m
        geometry = {
            BOX: {"shapeType": pybullet.GEOM_BOX, "halfExtents": solid.half_m.tolist()},
            CYLINDER: {"shapeType": pybullet.GEOM_CYLINDER, "radius": x, "height": 2 * z},
            SPHERE: {"shapeType": pybullet.GEOM_SPHERE, "radius": x},
            # Without the flag, a mesh collides as its convex hull, with every hole closed.
            MESH: {"shapeType": pybullet.GEOM_MESH, "flags": pybullet.GEOM_FORCE_CONCAVE_TRIMESH},
        }[solid.shape] | ({"fileName": self._files.obj(solid)} if solid.mesh else {})
        pybullet.createMultiBody(
            baseMass=0,
            baseCollisionShapeIndex=pybullet.createCollisionShape(**geometry, physicsClientId=self._client),
            basePosition=solid.centre_m.tolist(),
            baseOrientation=pybullet.getQuaternionFromEuler(_roll_pitch_yaw(solid.rotation)),
            useMaximalCoordinates=True,  # a plain rigid body, which a step passes over
            physicsClientId=self._client,
        )

    def close(self) -> None:
        pybullet.disconnect(self._client)

    def step(self, wrenches: FloatArray) -> list[float]:
        """Advance under each UAV's force, its point of action and torque (UAVs, 3, 3).

        Returns the poses, end to end.
        """
        client, world_frame, self._has_moved = self._client, pybullet.WORLD_FRAME, True
        for uav, (force, point, torque) in enumerate(wrenches.tolist()):
            pybullet.applyExternalForce(uav, -1, force, point, world_frame, client)
            pybullet.applyExternalTorque(uav, -1, torque, world_frame, client)
        pybullet.stepSimulation(client)
        poses: list[float] = []
        for uav in range(len(wrenches)):
            position, attitude = pybullet.getBasePositionAndOrientation(uav, client)
            poses += position + attitude
        return poses

    def place(self, uavs: list[int], goals: Records) -> None:
        self._has_moved = True
        for uav, position, attitude in zip(uavs, goals["position"].tolist(), goals["attitude"].tolist(), strict=True):
            pybullet.resetBasePositionAndOrientation(uav, position, attitude, self._client)

    def launch(self, uav: int, velocity_mps: FloatArray) -> None:
        pybullet.resetBaseVelocity(uav, velocity_mps.tolist(), [0, 0, 0], self._client)

    def _sort_bodies(self) -> None:
        if self._has_moved:
            pybullet.performCollisionDetection(self._client)
            self._has_moved = False

    def touching(self) -> dict[tuple[int, int], tuple[float, float, float]]:
        """The pairs of bodies in contact, each with a point of it."""
        self._sort_bodies()
        contacts = pybullet.getContactPoints(physicsClientId=self._client)
        return {(min(a, b), max(a, b)): point for _, a, b, _, _, point, _, _, gap, *_ in contacts if gap <= 1e-3}

    def hits(self, starts: list[list[float]], ends: list[list[float]], past_uavs: bool = False) -> list[bool]:
        """Whether each ray, from its start to its end, hits a body."""
        self._sort_bodies()
        if len(starts) <= 2 and not past_uavs:  # quicker than a batch
            return [
                pybullet.rayTest(*ray, physicsClientId=self._client)[0][0] >= 0
                for ray in zip(starts, ends, strict=True)
            ]
        return [result[0] >= 0 for result in self._cast(starts, ends, past_uavs)]

    def shares_until_hit(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """Return the share of each ray that lies before the first body, or infinity if it hits none."""
        self._sort_bodies()
        return np.array([each[2] if each[0] >= 0 else np.inf for each in self._cast(starts.tolist(), ends.tolist())])

    def _cast(self, starts: list[list[float]], ends: list[list[float]], past_uavs: bool = False) -> list[Any]:
        results = []
        for first in range(0, len(starts), _RAYS_PER_BATCH):
            batch = slice(first, first + _RAYS_PER_BATCH)
            results += pybullet.rayTestBatch(
                starts[batch],
                ends[batch],
                collisionFilterMask=_FIXED_BODIES if past_uavs else -1,
                physicsClientId=self._client,
            )
        return results

    def first_hit(self, start: FloatArray, end: FloatArray) -> int:
        """The body that a ray meets first, or -1."""
        self._sort_bodies()
        return pybullet.rayTest(start.tolist(), end.tolist(), physicsClientId=self._client)[0][0]


class _Files:
    """PyBullet takes compound bodies and meshes only from files. Each is written once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._written: dict[int, str] = {}

    def _write(self, owner: object, suffix: str, text: str) -> None:
        path = self._folder / f"{len(self._written)}.{suffix}"
        path.write_text(text, encoding="utf-8")
        self._written[id(owner)] = str(path)

    def obj(self, solid: Solid) -> str:
        if solid.mesh and id(solid.mesh) not in self._written:
            self._write(solid.mesh, "obj", solid.mesh.obj_text())
        return self._written[id(solid.mesh)]

    def urdf(self, body: Body) -> str:
        if id(body) not in self._written:
            ixx, iyy, izz = body.inertia
            inertia = f'<inertia ixx="{ixx}" iyy="{iyy}" izz="{izz}" ixy="0" ixz="0" iyz="0"/>'
            inertial = f'<inertial><mass value="{body.mass_kg}"/>{inertia}</inertial>'
            # Without a visual of its own, each body would get one built from all its collision shapes.
            visual = '<visual><geometry><box size="0.1 0.1 0.1"/></geometry></visual>'
            collisions = "".join(map(self._collision, body.solids))
            self._write(
                body, "urdf", f'<robot name="uav"><link name="body">{inertial}{visual}{collisions}</link></robot>'
            )
        return self._written[id(body)]

    def _collision(self, solid: Solid) -> str:
        x, y, z = solid.half_m
        geometry = {
            BOX: f'<box size="{2 * x} {2 * y} {2 * z}"/>',
            CYLINDER: f'<cylinder radius="{x}" length="{2 * z}"/>',
            SPHERE: f'<sphere radius="{x}"/>',
        }.get(solid.shape) or f'<mesh filename="{Path(self.obj(solid)).name}"/>'
        xyz, rpy = (" ".join(map(str, values)) for values in (solid.centre_m, _roll_pitch_yaw(solid.rotation)))
        return f'<collision><origin xyz="{xyz}" rpy="{rpy}"/><geometry>{geometry}</geometry></collision>'


def _roll_pitch_yaw(rotation: FloatArray) -> list[float]:
    """The inverse of `rotation_matrix`. It holds at a pitch of 90° too, where any roll has a yaw to match."""
    roll = np.arctan2(rotation[2, 1], rotation[2, 2])
    left = rotation[:, 1] * np.cos(roll) - rotation[:, 2] * np.sin(roll)
    return [roll, np.arctan2(-rotation[2, 0], np.hypot(rotation[2, 1], rotation[2, 2])), np.arctan2(-left[0], left[1])]
