# A study: what perception costs a formation, against receiver, latency and spacing. Run it with `swarmtwin sweep`.
duration_s: 25
swarm:
  size: 6
  formation: {shape: grid, spacing_m: 4}
  path: {waypoints_m: [[0, 0], [-15, 0], [-15, -20]], speed_mps: 1.5, face_forward: true}
clock: {rate_hz: 59.9, led_hz: 60.241}
signals: {per_uav: 4}
control: {behaviour: formation, start_offset_m: 0.5}
world:
  wind: {speed_mps: 3, gust_mps: 1}
sweep:
  vary:
    control.sensing: [cameras, truth]
    receiver: [{classifier: sequential}, {preset: uvdar}, {preset: uvdar2022}]
    control.latency_s: [0.05, 0.4]
    swarm.formation.spacing_m: [3, 6]
  precision: {formation_error_m: 0.5}
  max_seeds: 10
