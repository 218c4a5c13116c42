# formation11 with four IDs a UAV and real boards' clocks, in which each UAV estimates where the others are.
duration_s: 60
swarm:
  size: 11
  formation: {shape: grid, spacing_m: 4, scatter_m: 0.5, altitude_m: 5}
  path:
    waypoints_m: [[0, 0], [30, 0], [40, 20], [10, 30]]
    speed_mps: 2
    face_forward: true
    loop: true
clock: {rate_hz: 59.9, led_hz: 60.241}   # as the real cameras and LED boards are set
signals: {per_uav: 4}
receiver: {classifier: sequential}
estimation: {estimator: filter}
