"""One flight as other programs write it: from (1, 2, 3) east at 1 m/s for 4 s, at a heading of 60°."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scenes import logged, pair, small

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.running import replay_of

C, S, YAW = 3**0.5 / 2, 0.5, np.pi / 3
# On the equator a degree is 110,574.3 m of latitude and 111,319.5 m of longitude.
NORTH, EAST = 1 / 110_574.3, 1 / 111_319.5
MOTIVE = """Format Version,1.23,Rotation Type,Quaternion,Length Units,Centimeters

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Marker,Marker,Marker
,Name,quad,quad,quad,quad,quad,quad,quad,m,m,m
,ID,1,1,1,1,1,1,1,2,2,2
,,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Position,Position,Position
Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,X,Y,Z"""
VICON = "Objects\n10\n,,Global Angle quad:quad,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm"
NAMED = {"time": "TimeUS", "x": "PE", "y": "PN", "z": "-PD"}
ARDUPILOT = "TimeUS,Roll,Pitch,Yaw,PN,PE,PD", lambda t: f"{(60 + t) * 10**6},0,0,30,2,{1 + t},-3"
TABLES = {
    "ardupilot": (*ARDUPILOT, {}),
    "ardupilot by columns": (*ARDUPILOT, {"columns": NAMED, "time_unit": "us"}),
    "any words": (
        "zeit,a,b,tief,kurs",
        lambda t: f"{t},2,{1 + t},-3,{YAW}",
        {"columns": {"time": "zeit", "x": "b", "y": "a", "z": "-tief", "yaw": "kurs"}},
    ),
    "numbers": ("", lambda t: f"9 {t} 2 {1 + t} -3 {YAW}", {"columns": {"time": 2, "x": 4, "y": 3, "z": -5, "yaw": 6}}),
    "crazyflie": (
        "Timestamp,stateEstimate.x,stateEstimate.y,stateEstimate.z,stateEstimate.yaw",
        lambda t: f"{73210 + 1000 * t},{1 + t},2,3,60",
        {},
    ),
    "gps": (
        "t,lat,lon,alt,yaw",
        lambda t: f"{t},{2 * NORTH},{11 + (1 + t) * EAST},3,{YAW}",
        {"origin_deg": [0, 11], "axes": "enu"},
    ),
    "gps and compass": (
        "t,lat,lon,alt,compass_heading(degrees)",
        lambda t: f"{t},{2 * NORTH},{11 + (1 + t) * EAST},3,30",
        {"origin_deg": [0, 11], "columns": {"yaw": "compass_heading(degrees)"}},
    ),
    "map and compass": ("t,north,east,up,heading_deg", lambda t: f"{t},2,{1 + t},3,30", {}),
    "motive with its error": (
        MOTIVE.replace("Position,Position,Position\n", "Position,Position,Position,Mean Marker Error\n") + ",",
        lambda t: f"{t},{t},0,{S},0,{C},{100 + 100 * t},300,-200,9,9,9,0.1",
        {},
    ),
    "utm": ("", lambda t: f"{t} {500_001 + t} 5300002 203 {YAW}", {"offset_m": [-500_000, -5_300_000, -200]}),
    "dates": (
        "datetime,x,y,z,yaw",
        lambda t: f"2024-01-01 12:0{(58 + t) // 60}:{(58 + t) % 60:02},{1 + t},2,3,{YAW}",
        {},
    ),
    "midnight": ("time,x,y,z,yaw", lambda t: f"{'23:59:59' if not t else f'00:00:0{t - 1}'},{1 + t},2,3,{YAW}", {}),
    "two parts": (
        "header.stamp.sec,header.stamp.nanosec,x,y,z,yaw",
        lambda t: f"{17 * 10**8 + t // 2},{t % 2 * 5 * 10**8},{1 + t / 2},2,3,{YAW}",
        {},
    ),
    "units row": ("t,x,y,z,yaw\nms,cm,cm,cm,deg", lambda t: f"{1000 * t},{100 + 100 * t},200,300,60", {}),
    "length_unit": ("", lambda t: f"{t} {1000 + 1000 * t} 2000 3000 {YAW}", {"length_unit": "mm"}),
    "text": ("t\tx\ty\tz\tyaw\tfiles", lambda t: f"{t}\t{1 + t}\t2\t3\t{YAW}\ta.png;b.png", {}),
    "select": ("t,id,x,y,z,yaw", lambda t: f"{t},1,9,9,9,0\n{t},2,{1 + t},2,3,{YAW}", {"select": 2}),
    "y up": ("t,x,y,z,qx,qy,qz,qw", lambda t: f"{t},{1 + t},3,-2,0,{S},0,{C}", {"axes": "y_up"}),
    "motive": (MOTIVE, lambda t: f"{t},{t},0,{S},0,{C},{100 + 100 * t},300,-200,9,9,9", {}),
    "vicon": (VICON, lambda t: f"{1 + 10 * t},0,0,0,{YAW},{1000 + 1000 * t},2000,3000", {}),
    "vicon in seconds": (VICON, lambda t: f"{10 * t},0,0,0,{YAW},{1000 + 1000 * t},2000,3000", {"time_unit": "s"}),
    "vicon under a title": (f"Trial 3\n{VICON}", lambda t: f"{10 * t},0,0,0,{YAW},{1000 + 1000 * t},2000,3000", {}),
    "airsim": (
        "VehicleName,TimeStamp,POS_X,POS_Y,POS_Z,Q_W,Q_X,Q_Y,Q_Z",
        lambda t: f"quad,{1000 * t},2,{1 + t},-3,{np.cos(np.pi / 12)},0,0,{np.sin(np.pi / 12)}",
        {},
    ),
}


def flying(header, row, keys=None, rows=5):
    Path("p.csv").write_text("\n".join([header, *map(row, range(rows))]))
    return pair(swarm__uavs__1={"path": {"file": "p.csv"} | (keys or {}), "ids": [0]})


def positions_m(scenario, *times_s):
    return prepare(scenario).plan.poses(np.array(times_s, float))[0][:, 1]


@pytest.mark.parametrize("name", TABLES)
def test_each_programs_table_gives_the_same_flight(name):
    warnings = []
    position, attitude = prepare(flying(*TABLES[name]), warn=warnings.append).plan.poses(np.array([1.5]))
    assert position[0, 1] == pytest.approx([2.5, 2, 3], abs=1e-4)
    assert np.abs(attitude[0, 1] @ [0, 0, S, C]) == pytest.approx(1)
    assert warnings == []


@pytest.mark.parametrize(
    ("header", "row", "keys", "message"),
    [
        ("zeit,a,b,c", lambda t: f"{t},1,2,3", {}, "among the columns zeit, a, b, c.*columns:"),
        ("# zeit,a,b,c", lambda t: f"{t},1,2,3", {}, "among the columns zeit, a, b, c"),
        ("a b c d e", lambda t: f"{t} 1 2 3 0", {}, "among the columns a, b, c, d, e"),
        ("t,x,y,z", lambda t: f"{t},1,2,3", {"columns": {"z": "hoch"}}, "Its columns are t, x, y, z"),
        ("t,x,y,z", lambda t: f"{t},{t},1,2,3", {}, "header has 4 names .* line 2 has 5"),
        (*TABLES["select"][:2], {}, "holds 2 UAVs: 1, 2.*select"),
        (*TABLES["select"][:2], {"select": 3}, "holds no 3"),
        ("Frame,Sub Frame,TX,TY,TZ", lambda t: f"{t},0,{t},2,3", {}, "lacks its rate"),
        ("QGC WPL 110", str, {}, "a mission of waypoints"),
        ("ULog\x01", str, {}, "ulog2csv"),
    ],
)
def test_what_is_not_understood_is_refused_with_the_way_out(header, row, keys, message):
    with pytest.raises(swarmtwin.InputError, match=message):
        swarmtwin.check(flying(header, row, keys))


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("timestamp,x,y,z", lambda t: f"{73210 + 100 * t},{t / 10},2,3", "Set time_unit to ms"),
        ("t,x,y,z", lambda t: f"{t},{50 * t},2,3", "Set length_unit"),
        ("t,x,y,z", lambda t: f"{t},{t},2,-3", "axes: ned"),
        ("t,x,y,z", lambda t: f"{t},{500_001 + t},5300002,3", "look like UTM"),
        ("t,north,east,up,yaw", lambda t: f"{t},2,{t},3,0", "yaw is taken to run anticlockwise from east"),
        ("t,x,y,z", lambda t: f"{t / 20},{'0,0,0' if t == 2 else '1,2,2'}", "from 0, 0, 0 at 0.050 s"),
        ("t,x,y,z,note", lambda t: f"{t},{t},2,3", "missing: note"),
        ("t,x,y,z,speed", lambda t: f"{t},{t},2,3,1", "speed is not understood"),
    ],
)
def test_a_doubtful_guess_is_warned_of(header, row, message):
    assert message in " ".join(swarmtwin.check(flying(header, row, rows=9 if "0, 0, 0" in message else 5)))


@pytest.mark.parametrize(
    ("header", "gap"), [("t,x,y,z,yaw", ",,,"), ("t,x,y,z,yaw", "nan,nan,nan,0"), ("", "nan,2,3,0")]
)
def test_rows_without_a_position_are_left_out_with_a_note(header, gap):
    scenario = flying(header, lambda t: f"{t},{gap}" if t == 2 else f"{t},{1 + t},2,3,0")
    assert "1 of 5 rows have no position" in swarmtwin.check(scenario)[0]
    assert positions_m(scenario, 2)[0] == pytest.approx([3, 2, 3])


def test_two_files_that_each_start_at_their_own_origin_are_warned_of():
    for name in "ab":
        Path(name).write_text(
            "t,lat,lon,alt\n" + "".join(f"{t},48,{11 + t * EAST},{ord(name) - 90}\n" for t in range(3))
        )
    scenario = pair(swarm__uavs=[{"path": {"file": name}, "ids": [uav]} for uav, name in enumerate("ab")])
    assert "Give them one origin_deg" in swarmtwin.check(scenario)[0]


@pytest.mark.parametrize(("later_s", "words"), [(2, "begins 2.00 s after that of UAV 0"), (0, ""), (60, "")])
def test_recordings_of_one_flight_that_begin_apart_are_warned_of(later_s, words):
    for name, start_s in (("a", 17e8), ("b", 17e8 + later_s)):
        Path(name).write_text("t,x,y,z\n" + "".join(f"{start_s + t},{t},{3 * (name == 'a')},5\n" for t in range(5)))
    found = swarmtwin.check(pair(swarm__uavs=[{"path": {"file": name}, "ids": [uav]} for uav, name in enumerate("ab")]))
    assert [words in each for each in found] == [True] * bool(words)


KEYFRAMES = ["0,0,0,12", "10,0,0,12", "12,0,0,16", "14,4,0,16", "30,4,0,16"]


def test_a_hover_before_a_move_stays_a_hover():
    scenario = flying("t,x,y,z", KEYFRAMES.__getitem__)
    assert np.abs(positions_m(scenario, *range(11)) - [0, 0, 12]).max() < 0.05
    assert np.abs(positions_m(scenario, *range(14, 31)) - [4, 0, 16]).max() < 0.05
    assert np.abs(positions_m(scenario.changed({"swarm.uavs.1.path.interpolation": "spline"}), 4)[0, 0]) > 5


def test_a_dense_file_is_flown_on_its_spline():
    scenario, times_s = flying("t,x,y,z", lambda t: f"{t / 5},{t % 3},2,3", rows=20), np.arange(0, 3, 0.03)
    spline = scenario.changed({"swarm.uavs.1.path.interpolation": "spline"})
    assert (positions_m(scenario, *times_s) == positions_m(spline, *times_s)).all()


def test_an_older_log_replays_on_the_spline_that_it_flew():
    logged(flying("t,x,y,z", KEYFRAMES.__getitem__).changed({"duration_s": 0.1}))
    with h5py.File("run.h5", "r+") as file:
        file.attrs["format_version"] = 2
    assert replay_of(swarmtwin.open_log("run.h5")).settings.swarm.uavs[1].path.interpolation == "spline"


@pytest.mark.parametrize(("kind", "out"), [("ros1", "poses.bag"), ("ros2", "poses")])
def test_poses_come_straight_from_a_bag(command, kind, out):
    logged(flying("t,x,y,z", lambda t: f"{t},{1 + t},2,3").changed({"duration_s": 0.2}))
    assert command(f"export run.h5 --format {kind} --uav 0 --camera left --out {out}").status == 0
    with pytest.raises(swarmtwin.InputError, match="holds 2 UAVs: /uav0/pose, /uav1/pose"):
        swarmtwin.check(small(**{"swarm.path": {"file": out}}))
    scenario = pair(swarm__uavs__1={"path": {"file": out, "select": "/uav1/pose"}, "ids": [0]})
    assert positions_m(scenario, 0.1)[0] == pytest.approx([1.1, 2, 3], abs=1e-3)


def test_rows_without_times_start_at_the_first_that_has_a_position():
    scenario = flying("", lambda row: "nan,nan,nan,0" if row < 2 else f"{row / 5},2,3,0", rows=9)
    assert positions_m(scenario, 0, 0.6)[:, 0] == pytest.approx([0.4, 1.0])


def test_a_counter_in_the_first_column_is_not_suspected_of_being_the_time():
    counted = flying("index,x,y,z,yaw", lambda row: f"{row},{row / 5},2,3,0")
    assert not swarmtwin.check(counted)
    assert "mode is not understood" in swarmtwin.check(flying("mode,x,y,z,yaw", lambda row: f"1,{row / 5},2,3,0"))[0]
