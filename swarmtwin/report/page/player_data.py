"""What the report's player is given of a run, thinned so that the page stays small."""

import base64
import math
from collections import defaultdict
from itertools import islice
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex

from swarmtwin.engine.lidar import scan_log_stride
from swarmtwin.foundations.arrays import Records
from swarmtwin.foundations.errors import printable
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.log.analysis import poses_of
from swarmtwin.log.incidents import departure_incident, departures_of
from swarmtwin.log.link_states import states_at
from swarmtwin.log.obstacles import placed_obstacles
from swarmtwin.log.reader import Log, rows_where
from swarmtwin.report.figures.solid_faces import faces_of
from swarmtwin.report.prose import MEANINGS, departure_text, main_cause
from swarmtwin.report.style import CAUSE_COLOURS, success_scale
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.scoring.results import struck_by

_MOST_POSES = 60_000
_MOST_LINKS = 60_000
_MOST_STATES = 30_000_000  # of links at ticks, before they are shortened to their changes
_MOST_CHANGES = 300_000
_MOST_ESTIMATES = 40_000
_MOST_COMMANDS = 60_000
_MOST_RECORDS = 100_000
_MOST_HITS = 60_000
_MOST_INCIDENTS = 300  # of each kind


def player_data(log: Log) -> dict[str, Any]:
    """Arrays are packed as the name of their JavaScript type and their bytes in base 64."""
    result, scenario, poses = log.result, log.scenario, poses_of(log)
    stride = min(-(-poses.size // _MOST_POSES), max(len(poses) - 1, 1))
    shown = poses[np.unique([*range(0, len(poses), stride), len(poses) - 1])]
    obstacles = placed_obstacles(scenario)
    links, tick_s = _links(log)
    estimates, estimates_thinned = _estimates(log, poses)
    commands, command_stride = _commands(log)
    thinned = [f"poses every {shown['time_s'][1, 0]:.2g} s"] if stride > 1 else []
    thinned += [f"link states every {tick_s:.2g} s"] if tick_s * scenario.settings.clock.rate_hz > 1.01 else []
    thinned += [f"the first {_MOST_LINKS:,} links"] if len(result.links) > _MOST_LINKS else []
    thinned += [f"estimates every {estimates['interval']:.2g} s"] if estimates_thinned else []
    thinned += [f"one command in {command_stride}"] if command_stride > 1 else []
    records, record_stride = _records(log)
    thinned += [f"one recorded value in {record_stride}"] if record_stride > 1 else []
    scans, scan_stride = _scans(log)
    thinned += [f"one logged scan in {scan_stride}"] if scan_stride > 1 else []
    control, mission = scenario.settings.control, scenario.settings.mission
    return {
        "leaders": control.leaders if control.closed_loop else [],
        "incidents": _incidents(log, poses),
        "commands": commands,
        "records": records,
        "uavs": result.uavs,
        "duration": result.duration_s,
        "times": _packed(shown["time_s"][:, 0], "Float32"),
        "positions": _packed(shown["position_m"], "Float32"),
        "attitudes": _packed(shown["attitude"] * 32767, "Int16"),
        "faces": _packed(faces_of(obstacles), "Float32"),
        "obstacles": _packed([solid.centre_m for solid in obstacles], "Float32"),
        "goal": mission and {"position": mission.goal_m, "radius": mission.radius_m},
        "scans": scans,
        "links": links,
        "estimates": estimates,
        "causes": [{"name": name, "colour": CAUSE_COLOURS[name], "meaning": MEANINGS.get(name, "")} for name in CAUSES],
        "successColours": [to_hex(each) for each in mpl.colormaps["viridis"](success_scale()(np.linspace(0, 1, 201)))],
        "note": f"To keep the page small, it holds {' and '.join(thinned)}." if thinned else "",
    }


def _packed(values: Any, kind: str) -> dict[str, str]:
    data = np.asarray(values).astype(np.dtype(kind.lower()).newbyteorder("<")).tobytes()
    return {"packed": kind, "data": base64.b64encode(data).decode()}


def _incidents(log: Log, poses: Records) -> list[dict[str, Any]]:
    """Return a mark for each split and each collision, with a UAV that it befell."""
    departures, range_m = departures_of(log), log.scenario.settings.scoring.range_m
    by_split = defaultdict(list)
    for row, split in islice(zip(departures.rows, departures.splits, strict=True), _MOST_INCIDENTS):
        by_split[split].append(departure_incident(row, poses, range_m))
    splits = []
    for first, *later in by_split.values():
        texts = [departure_text(first.one_side, first.other_side)]
        texts += [f"At {each.time_s:.1f} s, {departure_text(each.one_side, each.other_side)}" for each in later[:3]]
        splits.append(("split", first.time_s, first.one_side[-1], ". ".join(texts)))
    collisions = [
        ("collision", row["time_s"], row["uav"], f"UAV {row['uav']} hit {struck_by(row, row['uav'])}")
        for row in log.table("collisions")[:_MOST_INCIDENTS]
    ]
    return [
        {"kind": kind, "time": float(time_s), "uav": int(uav), "text": text}
        for kind, time_s, uav, text in splits + collisions
    ]


def _commands(log: Log) -> tuple[dict[str, Any], int]:
    """By UAV and time, with velocities in cm/s."""
    rows, uavs = log.table("commands"), np.arange(log.result.uavs + 1)
    rows, stride = rows[np.argsort(rows["uav"], kind="stable")], max(-(-len(rows) // _MOST_COMMANDS), 1)
    rows = rows[::stride]
    return {
        "first": _packed(np.searchsorted(rows["uav"], uavs), "Uint32"),
        "times": _packed(rows["time_s"], "Float32"),
        "velocities": _packed(np.rint(100 * rows["velocity_mps"]).clip(-32767, 32767), "Int16"),
    }, stride


def _scans(log: Log) -> tuple[dict[str, Any], int]:
    """By UAV and time. Whole scans are left out to thin them."""
    settings, stride = log.scenario.settings, max(-(-sum(map(len, log.chunks("scans"))) // _MOST_HITS), 1)
    step_s = scan_log_stride(settings) / settings.lidar.rate_hz if settings.lidar else 1.0
    rows = rows_where(log, "scans", lambda rows: rows["time_s"] // step_s % stride == 0)
    rows = rows[np.lexsort((rows["time_s"], rows["uav"]))]
    return {
        "interval": step_s * stride,
        "first": _packed(np.searchsorted(rows["uav"], np.arange(log.result.uavs + 1)), "Uint32"),
        "times": _packed(rows["time_s"], "Float32"),
        "hits": _packed(rows["position_m"], "Float32"),
    }, stride


def _records(log: Log) -> tuple[dict[str, Any], int]:
    """Each series is one UAV's values under one name, and keeps its first value however it is thinned."""
    rows = rows_where(log, "records", lambda rows: np.ones(len(rows), bool))
    rows = rows[np.lexsort((rows["time_s"], rows["name"], rows["uav"]))]
    begins = np.ones(len(rows), bool)
    begins[1:] = (rows["uav"][1:] != rows["uav"][:-1]) | (rows["name"][1:] != rows["name"][:-1])
    stride = max(-(-len(rows) // _MOST_RECORDS), 1)
    kept = (np.arange(len(rows)) - np.flatnonzero(begins)[begins.cumsum() - 1]) % stride == 0
    return {
        "uavs": _packed(rows["uav"][begins], "Uint16"),
        "names": [printable(name.decode(errors="replace")) for name in rows["name"][begins]],
        "first": _packed([*np.flatnonzero(begins[kept]), kept.sum()], "Uint32"),
        "times": _packed(rows["time_s"][kept], "Float32"),
        "values": _packed(rows["value"][kept], "Float32"),
    }, stride


def _links(log: Log) -> tuple[dict[str, Any], float]:
    """Each link's figures, and its states as the ticks at which they change."""
    links, duration_s = log.result.links[:_MOST_LINKS], max(log.result.duration_s, 1e-3)
    pairs = np.array([(link.observer, link.target) for link in links], np.int64).reshape(-1, 2)
    most_ticks = min(_MOST_STATES // max(len(links), 1), 2**16 - 1)
    tick_s = max(1 / log.scenario.settings.clock.rate_hz, duration_s / most_ticks)
    states = states_at(log, pairs, (np.arange(math.ceil(duration_s / tick_s)) + 0.5) * tick_s)
    while len(changes := np.argwhere(np.diff(states, prepend=np.uint8(255)))) > _MOST_CHANGES:
        states, tick_s = states[:, ::2], 2 * tick_s
    figures = {
        name: _packed(np.array([getattr(link, name) for link in links], float), "Float32")
        for name in ("success", "marker_success", "availability")
    }
    return figures | {
        "pairs": _packed(pairs, "Uint16"),
        "mainCause": _packed([CAUSES.index(main_cause(link.causes) or "identified") for link in links], "Uint8"),
        "tick": tick_s,
        "firstChange": _packed(np.searchsorted(changes[:, 0], np.arange(len(links) + 1)), "Uint32"),
        "changeTicks": _packed(changes[:, 1], "Uint16"),
        "changeCauses": _packed(states[*changes.T], "Uint8"),
    }, tick_s


def _estimates(log: Log, poses: Records) -> tuple[dict[str, Any], bool]:
    """By observer and time: each estimate's error and its covariance's lower triangular root, in the world's axes."""
    settings, count = log.scenario.settings, sum(map(len, log.chunks("estimates")))
    moments = log.table("estimate_frames")
    own_times = moments["time_s"][moments["observer"] == moments["observer"][:1]]
    step_s = float(np.median(np.diff(own_times))) if len(own_times) > 1 else 1 / settings.log.estimate_rate_hz
    stride = max(-(-count // _MOST_ESTIMATES), 1)
    rows = rows_where(log, "estimates", lambda rows: rows["time_s"] // step_s % stride == stride // 2)
    rows = rows[np.lexsort((rows["time_s"], rows["observer"]))]
    moment = np.searchsorted(poses["time_s"][:, 0], rows["time_s"]).clip(max=len(poses) - 1)
    heading = headings_of(poses["attitude"][moment, rows["observer"]])
    cos, sin, zero = np.cos(heading), np.sin(heading), 0 * heading
    to_world = np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]).transpose(2, 0, 1)
    variances, axes = np.linalg.eigh(rows["covariance_m2"].astype(float))
    # Single precision may have left a covariance just short of positive.
    turned = to_world @ axes * np.sqrt(variances.clip(1e-8))[:, None]
    # With turnedᵀ = QR, the covariance is RᵀR. Squaring first would round a small variance away beside a huge one.
    roots = np.linalg.qr(turned.swapaxes(1, 2)).R.swapaxes(1, 2)
    roots *= np.where(np.diagonal(roots, axis1=1, axis2=2) < 0, -1, 1)[:, None]
    errors = np.einsum("nij,nj->ni", to_world, rows["position_m"] - rows["true_position_m"])
    return {
        "interval": step_s * stride,
        "first": _packed(np.searchsorted(rows["observer"], np.arange(poses.shape[1] + 1)), "Uint32"),
        "times": _packed(rows["time_s"], "Float32"),
        "targets": _packed(rows["target"], "Uint16"),
        "errors": _packed(errors, "Float32"),
        "roots": _packed(roots[:, *np.tril_indices(3)], "Float32"),
    }, stride > 1
