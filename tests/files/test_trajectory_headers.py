"""One flight in many spellings: from (1, 2, 3) east at 1 m/s for 4 s, at a heading of 60°."""

from pathlib import Path

import numpy as np
import pytest
from scenes import pair

import swarmtwin
from swarmtwin.files.source import Source
from swarmtwin.hardware.markers import read_leds
from swarmtwin.preparation.checks import prepare

C, S = np.cos(np.pi / 6), 0.5
NED_C, NED_S = np.cos(np.pi / 12), np.sin(np.pi / 12)
ROSTOPIC = "%time,field.header.seq,field.header.stamp,field.header.frame_id," + ",".join(
    [f"field.pose.position.{axis}" for axis in "xyz"] + [f"field.pose.orientation.{axis}" for axis in "xyzw"]
)
SPELLINGS = {
    "plain": ("time,x,y,z,yaw", lambda t: [t, 1 + t, 2, 3, np.pi / 3], {}),
    "shuffled": (
        "Heading (deg);Z [cm];mode;X_mm;Y;T_ms",
        lambda t: [60, 300, "auto", 1000 + 1000 * t, 2, 1000 * t],
        {},
    ),
    "pandas": (",t,pos_x,pos_y,pos_z,qw,qx,qy,qz", lambda t: [t, t, 1 + t, 2, 3, C, 0, 0, S], {}),
    "boot": ("timestamp_us,x,y,z,qx,qy,qz,qw", lambda t: [(85 + t) * 10**6, 1 + t, 2, 3, 0, 0, S, C], {}),
    "dates": ("timestamp,x,y,z,roll,pitch,yaw", lambda t: [17 * 10**11 + 1000 * t, 1 + t, 2, 3, 0, 0, np.pi / 3], {}),
    "rostopic": (ROSTOPIC, lambda t: [(7 + t * t) * 10**9, t, t * 10**9, "map", 1 + t, 2, 3, 0, 0, S, C], {}),
    "px4": ("timestamp,timestamp_sample,x,y,z,heading", lambda t: [(9 + t) * 10**6, 0, 2, 1 + t, -3, np.pi / 6], {}),
    "odometry": (
        "timestamp,position[0],position[1],position[2],q[0],q[1],q[2],q[3]",
        lambda t: [t * 10**6, 2, 1 + t, -3, NED_C, 0, 0, NED_S],
        {},
    ),
    "orb-slam": ("", lambda t: [(15 * 10**8 + t) * 10**9, 1 + t, 2, 3, 0, 0, S, C], {"quaternion_order": "xyzw"}),
    "keys": ("", lambda t: [1000 * t, 1 + t, 2, 3, 60], {"time_unit": "ms", "angle_unit": "deg"}),
    "prose": ("# x y is in the map", lambda t: [t, 1 + t, 2, 3, np.pi / 3], {}),
}


def flying(header, row, keys=None):
    separator = ";" if ";" in header else ","
    Path("p.csv").write_text("\n".join([header, *(separator.join(map(str, row(t))) for t in range(5))]))
    return pair(swarm__uavs__1={"path": {"file": "p.csv"} | (keys or {}), "ids": [0]})


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_table_is_read_by_what_it_says(name):
    warnings = []
    position, attitude = prepare(flying(*SPELLINGS[name]), warn=warnings.append).plan.poses(np.array([1.5]))
    assert position[0, 1] == pytest.approx([2.5, 2, 3])
    assert np.abs(attitude[0, 1] @ [0, 0, S, C]) == pytest.approx(1)
    assert warnings == []


def test_points_without_times_are_flown_at_the_paths_speed():
    plan = prepare(flying("x,y,z", lambda t: [1 + 10 * t, 2, 3], {"speed_mps": 3})).plan
    assert np.diff(plan.poses(np.array([5.0, 6]))[0][:, 1], axis=0)[0] == pytest.approx([3, 0, 0])


def test_check_says_how_it_read_the_file(command):
    Path("s.yaml").write_text(flying("t,x,y,z", lambda t: [t, 1 + 2 * t, 2, 3]).to_yaml())
    assert (
        "# p.csv: read by its header (t, x, y, z), time in s; 4 s, 8 × 0 × 0 m, at up to 2 m/s"
        in command("check s.yaml").out
    )


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("t,x,y,z", lambda t: [t, 1000 * t, 2000, 3000], "covers 4,000 m in 4 s"),
        ("t,x,y,z", lambda t: [t * 10**6, t, 2, 3], "Set time_unit"),
        ("t,x,y,z,qx,qy,qz", lambda t: [t, t, 2, 3, 0, 0, 0], "quaternion is incomplete"),
        ("x,y,z,a,zeit", lambda t: [t, 2, 3, "b", t], "zeit rises like one"),
        ("t_min,x,y,z [furlong]", lambda t: [t, t, 2, 3], "not in a unit of length"),
    ],
)
def test_a_reading_that_makes_no_sense_is_refused(header, row, message):
    with pytest.raises(swarmtwin.InputError, match=message):
        swarmtwin.check(flying(header, row))


def test_guesses_that_cannot_be_checked_are_warned_of():
    assert "looks like degrees" in swarmtwin.check(flying("t,x,y,z,yaw", lambda t: [t, t, 2, 3, 60]))[0]
    assert "quaternion_order" in swarmtwin.check(flying(*SPELLINGS["orb-slam"][:2]))[0]


@pytest.mark.parametrize(
    "text",
    [
        "id,b0,b1,b2,b3\n1,0,1,1,1\n0,0,0,1,1",
        ",0,1,2,3\n0,0,0,1,1\n1,0,1,1,1",
        "Name;Sequence;ID\nleft;0011;0\nright;0111;1",
        "# one sequence a row\n0,0,1,1\n0,1,1,1",
    ],
)
def test_a_dictionary_is_read_by_its_header_too(text):
    Path("d.csv").write_text(text)
    assert swarmtwin.load_dictionary("d.csv").sequences == ["0011", "0111"]


def test_and_so_is_a_marker_layout():
    (led,) = read_leds(Source("leds.csv", b"signal,yaw_deg,pitch_deg,x_mm,y_mm,z_mm\n1,90,10,200,100,0"))
    assert (*led.position_m, led.yaw_deg, led.pitch_deg, led.signal) == pytest.approx((0.2, 0.1, 0, 90, 10, 1))
