# Five UAVs fly a wedge through a plantation, each in its own lane. Trunks keep cutting their links.
duration_s: 40
swarm:
  size: 5
  formation: {shape: wedge, spacing_m: 5.657, altitude_m: 3}   # lanes 4 m apart
  path: {waypoints_m: [[0, 0], [80, 0]], speed_mps: 2}
world:
  light: daylight
  wind: {speed_mps: 1, gust_mps: 0.5}
  obstacles:
    - &row {shape: cylinder, radius_m: 0.2, height_m: 14, count: 30, region_m: [90, 1.6, 0], position_m: [45, 2, 7]}
    - {<<: *row, position_m: [45, -2, 7]}
    - {<<: *row, position_m: [45, 6, 7]}
    - {<<: *row, position_m: [45, -6, 7]}
    - {<<: *row, position_m: [45, 10, 7]}
    - {<<: *row, position_m: [45, -10, 7]}
  lights:   # sunlight on wet leaves
    - {kind: steady, count: 15, position_m: [45, 0, 0.3], region_m: [90, 24, 0.4], power_mw: 500}
    - {kind: flicker, count: 30, position_m: [45, 0, 9], region_m: [90, 24, 4], power_mw: 500, rate_hz: 8}
