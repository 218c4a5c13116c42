"""What a table settles is read, and the rest is named. The flight goes from (1, 2, 3) east, at a heading of 60°."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from scenes import logged, pair

import swarmtwin
from swarmtwin.files.source import Source
from swarmtwin.files.trajectory_files import read_trajectory
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.preparation.checks import prepare
from swarmtwin.running import replay_of
from swarmtwin.scenario.motion import Path as PathSettings
from swarmtwin.study.plan import substance_of

YAW = np.pi / 3
# On the equator a degree is 110,574.3 m of latitude and 111,319.5 m of longitude.
NORTH, EAST = 1 / 110_574.3, 1 / 111_319.5
AT_11_EAST = {"origin_deg": [0, 11]}
COUNTED = {"time": 1, "x": 4, "y": 5, "z": 6, "yaw": 7}
MOTIVE_1_21 = """Format Version,1.21,Rotation Type,Quaternion,Length Units,Meters

,,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body
,,quad,quad,quad,quad,quad,quad,quad
,,0A,0A,0A,0A,0A,0A,0A
,,Position,Position,Position,Rotation,Rotation,Rotation,Rotation
Frame,Time,X,Y,Z,X,Y,Z,W"""
MOTIVE_EULER = MOTIVE_1_21.replace("Quaternion", "XYZ").removesuffix(",W").replace(",Rotation\n", "\n")
STEPS = "timestep,agent_id,x,y,z,yaw", lambda t: f"{10 * t},0,9,9,9,0\n{10 * t},1,{1 + t},2,3,{YAW}"
WIDE = "t,cf1.x,cf1.y,cf1.z,cf1.yaw,cf2.x,cf2.y,cf2.z,cf2.yaw", lambda t: f"{t},9,9,9,0,{1 + t},2,3,{YAW}"
COMPASS = "t,lat,lon,alt,compass_heading(degrees)", lambda t: f"{t},{2 * NORTH},{11 + (1 + t) * EAST},3,30"
SETTLED = {
    "MAVLink's local position": (
        "timestamp,"
        + ",".join(f"LOCAL_POSITION_NED.{name}" for name in ("time_boot_ms", *"xyz", "vx"))
        + ",ATTITUDE.yaw",
        lambda t: f"{17e8 + t},{1000 * t},2,{1 + t},-3,0,{np.pi / 6}",
        {},
    ),
    "MAVLink's global position": (
        "time_boot_ms,lat,lon,alt,relative_alt,vx,vy,vz,hdg",
        lambda t: f"{1000 * t},{2e7 * NORTH:.0f},{1e7 * (11 + (1 + t) * EAST):.0f},403000,3000,0,100,0,3000",
        AT_11_EAST,
    ),
    "PX4 through PlotJuggler": (
        "__time," + ",".join(f"vehicle_local_position/{name}" for name in ("heading", "vx", *"xyz")),
        lambda t: f"{80 + t},{np.pi / 6},0,2,{1 + t},-3",
        {},
    ),
    "ArduPilot's AHR2": (
        "TimeUS,Roll,Pitch,Yaw,Alt,Lat,Lng,Q1,Q2,Q3,Q4",
        lambda t: f"{10**6 * t},0,0,30,3,{2 * NORTH},{11 + (1 + t) * EAST},0.966,0,0,0.259",
        AT_11_EAST,
    ),
    "DJI": (
        "OSD.flyTime,OSD.flyTime [s],OSD.latitude,OSD.longitude,OSD.height [ft],OSD.altitude [ft],OSD.yaw,GIMBAL.yaw,"
        "HOME.latitude,HOME.longitude",
        lambda t: f"0m {t}s,{t},{2 * NORTH},{11 + (1 + t) * EAST},{3 / 0.3048},900,30,77,0,11",
        AT_11_EAST,
    ),
    "a coarse stamp beside a finer time": ("stamp,t,x,y,z,yaw", lambda t: f"{t // 3},{t},{1 + t},2,3,{YAW}", {}),
    "a plan alone": ("t [tick],ref_x,ref_y,ref_z,ref_yaw", lambda t: f"{t},{1 + t},2,3,{YAW}", {"time_unit": "s"}),
    "a compass": (*COMPASS, AT_11_EAST),
    "a compass beside x and y": ("t,x,y,z,compass_heading", lambda t: f"{t},{1 + t},2,3,30", {}),
    "a prefix beside other quantities": (
        "t,vel_x,vel_y,vel_z,ekf_x,ekf_y,ekf_z,ekf_yaw,goal_x,goal_y,goal_z",
        lambda t: f"{t},1,0,0,{1 + t},2,3,{YAW},9,9,9",
        {},
    ),
    "a prefix for each UAV": (*WIDE, {"select": "cf2"}),
    "steps of several UAVs": (*STEPS, {"select": 1, "columns": {"time": "timestep"}, "rate_hz": 10}),
    "rows at a rate": ("x,y,z,yaw", lambda t: f"{1 + t},2,3,{YAW}", {"rate_hz": 1}),
    "a name with its unit": (
        "clock,clock [s],x,y,z,yaw",
        lambda t: f"0m {t}s,{t},{1 + t},2,3,{YAW}",
        {"columns": {"time": "clock [s]"}},
    ),
    "counted columns beside text": ("", lambda t: f"{t},uav 1,map,{1 + t},2,3,{YAW}", {"columns": COUNTED}),
    "named columns beside doubtful ones": (
        "t,a_pos_x,a_pos_y,a_pos_z,b_pos_x,b_pos_y,b_pos_z,b_yaw,rot_x",
        lambda t: f"{t},9,9,9,{1 + t},2,3,{YAW},0",
        {"columns": {"x": "b_pos_x", "y": "b_pos_y", "z": "b_pos_z"}},
    ),
    "Motive 1.21": (MOTIVE_1_21, lambda t: f"{t},{t},{1 + t},3,-2,0,0.5,0,{3**0.5 / 2}", {}),
}


def text_of(header, row):
    return "\n".join([header, *map(row, range(5))])


def read(header, row, keys):
    path, warnings = PathSettings.model_validate({"file": "p.csv"} | keys), []
    source = Source("p.csv", text_of(header, row).encode())
    return read_trajectory(source, path.format, warnings.append, path.file_keys), " ".join(warnings)


def flying(header, row, keys):
    Path("p.csv").write_text(text_of(header, row))
    return pair(swarm__uavs__1={"path": {"file": "p.csv"} | keys, "ids": [0]})


@pytest.mark.parametrize("name", SETTLED)
def test_what_the_file_and_the_keys_settle_is_read(name):
    samples, warning = read(*SETTLED[name])
    heading = samples.heading if samples.attitude is None else headings_of(samples.attitude)
    assert samples.time_s == pytest.approx(range(5))
    assert samples.position_m[2] == pytest.approx([3, 2, 3], abs=0.01)
    assert heading == pytest.approx(YAW)
    assert not warning


@pytest.mark.parametrize(
    ("header", "row", "keys", "message"),
    [
        (*STEPS, {}, "agent_id holds 2 UAVs: 0, 1.*select.*time"),
        (*STEPS, {"select": 1}, "timestep rises like one.*rate_hz"),
        (*WIDE, {}, "both cf1.x and cf2.x.*select"),
        (*WIDE, {"select": "cf3"}, "Remove select.*cf1.x"),
        ("t,who,x,y,z", lambda t: f"{t},a,0,0,3\n{t},b,0,4,3", {}, "several UAVs.*who"),
        ("", lambda t: f"{t} 1 0 0 3\n{t} 2 0 4 3", {}, "several UAVs"),
        ("drone_id,x,y,z", lambda t: f"{t},{t},0,3", {}, "holds 5 UAVs"),
        ("t_ms;x;y;z", lambda t: f"{800 + 100 * t:,};0;0;3", {}, "1,000 has a mark between its thousands"),
        ("frame,x,y,z", lambda t: f"{t},0,0,3", {}, "frame rises like one"),
        ("x,y,z,yaw", lambda t: f"{10 * t},0,3,0", {}, "format: waypoints.*rate_hz"),
        ("t,vel_x,vel_y,vel_z", lambda t: f"{t},1,0,0", {}, "no position.*vel_x"),
        ('{"times": [0], "points":', lambda t: "[0, 0, 3]", {}, "JSON with the keys times, points"),
    ],
)
def test_what_is_not_settled_is_refused_with_the_key_that_would_settle_it(header, row, keys, message):
    with pytest.raises(swarmtwin.InputError, match=message):
        read(header, row, keys)


@pytest.mark.parametrize(
    ("header", "row", "keys", "message"),
    [
        ("t,x,y,z,theta,mode", lambda t: f"{t},{t},2,3,1,a", {}, "theta could be the heading"),
        (MOTIVE_EULER, lambda t: f"{t},{t},{1 + t},3,-2,0,60,0", {}, "could be the heading"),
        ("t,x,y,z,yaw", lambda t: f"{t},{t},2,3,", {}, "no row has a whole attitude"),
        ("t,x,y,z,mav_id", lambda t: f"{t},{t},2,3,{t % 2}", {}, "mav_id may tell UAVs apart"),
        ("t,x,y,z,x2,y2,z2", lambda t: f"{t},{t},2,3,9,9,9", {}, "x2 may be of another UAV"),
        (
            "t,one_pos_x,one_pos_y,one_pos_z,b_pos_x,b_pos_y,b_pos_z,one_euler_yaw",
            lambda t: f"{t},9,9,9,{t},2,3,1",
            {"select": "b"},
            "could be the heading",
        ),
        ("step,a,b,c", lambda t: f"{t},{t},2,3", {"columns": {"x": "a", "y": "b", "z": "c"}}, "step rises"),
        ("lat,lon,alt,speed(m/s)", lambda t: f"{t * NORTH},11,3,7", {}, "speed(m/s) is ignored"),
        ("", lambda t: f"{10 * t} 0 3 0", {}, "format: waypoints"),
    ],
)
def test_a_column_that_could_matter_is_not_dropped_in_silence(header, row, keys, message):
    assert message in read(header, row, keys)[1]


def test_none_says_that_there_is_no_such_column():
    columns = dict.fromkeys(["time", "yaw", "id"], "none")
    samples, warning = read("step,id,x,y,z,theta", lambda t: f"{t},{t % 2},{4 * t},2,3,1", {"columns": columns})
    assert (samples.time_s[-1], warning) == (8, "")


def test_kittis_poses_are_read_with_the_keys_that_the_refusal_gives():
    kitti = "", lambda t: f"1 0 0 -2 0 1 0 -3 0 0 1 {1 + t}"  # x is right, y is down and z is forward
    with pytest.raises(swarmtwin.InputError, match=r"columns: \{x: 12, y: -4, z: -8\} and rate_hz"):
        read(*kitti, {})
    samples, _ = read(*kitti, {"columns": {"x": 12, "y": -4, "z": -8}, "rate_hz": 10})
    assert [samples.time_s[2], *samples.position_m[2]] == pytest.approx([0.2, 3, 2, 3])


@pytest.mark.parametrize("limits", [None, "mrs_fast"])
def test_a_mission_is_flown_at_the_paths_speed_and_turns_to_each_waypoints_heading(limits):
    mission = "latitude,longitude,altitude(m),heading(deg)", lambda t: f"{20 * t * NORTH},11,8,{30 * t}"
    plan = prepare(flying(*mission, {}).changed({"flight.limits": limits})).plan
    position, attitude = plan.poses(np.array([15.0, 16, 60]))
    assert position[1, 1] - position[0, 1] == pytest.approx([0, 2, 0], abs=1e-3)
    assert np.degrees(headings_of(attitude[:, 1])) == pytest.approx([60, 60, -30])


@pytest.mark.parametrize("keys", [{"speed_mps": 5}, {"rate_hz": 5}, {"origin_deg": [1, 2]}, {"angle_unit": "deg"}])
def test_a_key_that_has_no_effect_is_reported(keys):
    (warning,) = swarmtwin.check(flying("t_s,x,y,z", lambda t: f"{t},{1 + t},2,3", keys))
    assert f"{next(iter(keys))} has no effect on p.csv" in warning


def as_saved_before_the_key_reading(text):
    values = yaml.safe_load(text)
    del values["swarm"]["uavs"][1]["path"]["reading"], values["swarm"]["uavs"][1]["path"]["rate_hz"]
    return yaml.safe_dump(values)


@pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")
def test_an_earlier_log_replays_the_flight_that_it_flew_though_its_file_is_now_refused():
    logged(flying(*STEPS, {"reading": "former"}).changed({"duration_s": 0.05}))
    with h5py.File("run.h5", "r+") as file:
        file["scenario"][()] = as_saved_before_the_key_reading(file["scenario"][()])
    position, _ = replay_of(swarmtwin.open_log("run.h5")).plan.poses(np.array([0, 0.2, 0.4]))
    assert position[:, 1] == pytest.approx(np.array([[9, 9, 9], [1, 2, 3], [9, 9, 9]]))


def test_a_scenario_that_was_saved_earlier_keeps_its_flight_and_says_that_todays_would_differ():
    today = flying(*COMPASS, {})
    Path("s.yaml").write_text(as_saved_before_the_key_reading(today.to_yaml()))
    saved, warnings = swarmtwin.load_scenario("s.yaml"), []
    assert headings_of(prepare(saved, warn=warnings.append).plan.poses(np.ones(1))[1][0, 1]) == 0
    assert "Set reading: auto" in warnings[0]
    assert "reading: former" in saved.to_yaml()
    assert b"reading" not in substance_of(saved)[0]  # so its sweeps are still recognised
    assert "reading: auto" in today.to_yaml()
