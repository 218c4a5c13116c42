# The paper's 11 UAVs, two sequences each at distance 3, flying a loop with four turns.
duration_s: 60
swarm:
  size: 11
  formation:
    shape: grid
    spacing_m: 4
    scatter_m: 0.5      # nearest neighbours are then 3 to 5 m apart
    altitude_m: 5
  path:
    waypoints_m: [[0, 0], [30, 0], [40, 20], [10, 30]]
    speed_mps: 2
    face_forward: true
    loop: true
signals:
  per_uav: 2
  dictionary: {length: auto, min_power: 0.4, max_ones: 7, max_zeros: 7, distance: 3}
