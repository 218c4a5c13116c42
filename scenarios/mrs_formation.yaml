# Eleven of the paper's lab's UAVs keep a 4 m grid behind a gentle leader, on UVDAR's receiver and within their limits.
extends: mrs_x500
duration_s: 60
swarm:
  size: 11
  formation: {shape: grid, spacing_m: 4}
  path:   # the leader keeps its heading
    waypoints_m: [[0, 0], [-30, 0], [-30, -25], [-5, -40], [20, -40]]
    speed_mps: 1.5
    acceleration_mps2: 0.5
control: {behaviour: formation, leaders: [0], start_offset_m: 0.5}
world:
  wind: {speed_mps: 3, gust_mps: 1}
