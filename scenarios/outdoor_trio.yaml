# The paper's outdoor flight: three UAVs with four 14-bit sequences each, in daylight, for 235 s.
# Its trajectories, wind and sun are not published, so the ones here are guesses.
duration_s: 235
swarm:
  size: 3
  formation:
    shape: ring
    spacing_m: 6
    scatter_m: 1
    changes:
      - {start_s: 70, duration_s: 15, spacing_m: 11}
      - {start_s: 160, duration_s: 15, spacing_m: 6}
  path:
    waypoints_m: [[0, 0], [40, 0], [40, 25], [0, 25]]
    speed_mps: 1.5
    face_forward: true
    loop: true
clock: {rate_hz: 59.9, led_hz: 60.241}   # as the real cameras and LED boards are set
signals:
  per_uav: 4
  dictionary: {length: 14, min_power: 0.5, max_ones: 3, max_zeros: 3, distance: 1}
world:
  light: daylight
  sun: {azimuth_deg: -120, elevation_deg: 30}
  wind: {speed_mps: 3, gust_mps: 1}
