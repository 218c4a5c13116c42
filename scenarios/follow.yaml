# The leader-follower contest: it is lost after 1.7 s without sight of the leader, or beyond 15 m.
# To fly a recorded leader, add --set swarm.path='{file: leader.txt}'.
duration_s: 54
swarm:
  uavs:
    - {position_m: [0, 0, 0]}
    - {position_m: [5, -5, 1], heading_deg: 65}   # with the leader in the middle of its left camera
  path:
    waypoints_m: [[0, 0, 3], [-25, 2, 3], [-28, -12, 3], [-10, -4, 3], [2, -16, 3], [8, 10, 3]]
    speed_mps: 3
    acceleration_mps2: 4
    loop: true
clock: {rate_hz: 59.9, led_hz: 60.241}
signals: {per_uav: 4}
receiver: {classifier: sequential}
control: {behaviour: formation, leaders: [0]}
