# Eleven UAVs keep a 4 m grid behind one leader by sight alone, through turns, gusts and a change into a ring.
duration_s: 60
swarm:
  size: 11
  formation:
    shape: grid
    spacing_m: 4
    changes: [{start_s: 30, duration_s: 12, shape: ring}]
  path:   # only UAV 0, at the grid's south-west corner, knows it
    waypoints_m: [[0, 0], [-30, 0], [-30, -25], [-5, -40], [20, -40]]
    speed_mps: 1.5
    face_forward: true
clock: {rate_hz: 59.9, led_hz: 60.241}   # as the real cameras and LED boards are set
signals: {per_uav: 4}
receiver: {classifier: sequential}
control: {behaviour: formation, leaders: [0], start_offset_m: 0.5}
world:
  wind: {speed_mps: 3, gust_mps: 1}
