# A search: which settings let six small drones hold a formation at 1 m/s? Run it with `swarmtwin optimise`.
extends: small_drone
duration_s: 25
swarm:
  size: 6
  formation: {shape: grid, spacing_m: 4, scatter_m: 0.2}
  path: {waypoints_m: [[0, 0], [-11, 0], [-11, -11]], speed_mps: 1, face_forward: true}
clock: {rate_hz: 59.9, led_hz: 60.241}
receiver: {classifier: sequential}
control: {behaviour: formation, start_offset_m: 0.3}
world:
  light: daylight
  sun: {elevation_deg: -1}   # an overcast day; with the sun in view, runs take ten times as long
  wind: {speed_mps: 2, gust_mps: 0.5}
search:
  vary:
    camera.exposure_us: 200..4000 log
    receiver.threshold: 20..200
    signals.dictionary.distance: [1, 3]
    camera.side_yaw_deg: 40..100
    camera.pitch_deg: -20..20
    swarm.formation.spacing_m: 1.5..5
  goal: leader_error_m
  # A near miss is too rare for a few seeds to rule out, so the separation keeps a margin.
  require: [formation_error_m <= 0.3, near_misses <= 0, min_separation_m >= 1.5]
