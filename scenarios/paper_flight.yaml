# Like the paper's outdoor flight: three UAVs with four 14-bit IDs fly its lab's formation law in daylight.
# The shape and the gain are that lab's. The leader's path, the wind and the sun are guesses.
duration_s: 120
swarm:
  uavs:
    - {position_m: [0, -2, 0]}
    - {position_m: [5, 2, 0], heading_deg: 40.1}
    - {position_m: [0, 5, 0]}
  path: {waypoints_m: [[0, 0, 5], [8, 0, 5], [8, 4, 5]], speed_mps: 0.15}   # the law is slow
clock: {rate_hz: 59.9, led_hz: 60.241}
signals:
  per_uav: 4
  dictionary: {length: 14, min_power: 0.5, max_ones: 3, max_zeros: 3, distance: 1}
control: {behaviour: restrained, leaders: [0], start_offset_m: 2}
world:
  light: daylight
  sun: {azimuth_deg: -120, elevation_deg: 30}
  wind: {speed_mps: 3, gust_mps: 1}
