# Five of the paper's lab's UAVs cross 60 m of forest without GPS or radio. Each has a lidar, and knows the goal.
extends: mrs_x500
duration_s: 120
swarm:
  size: 5
  formation: {shape: ring, spacing_m: 4, altitude_m: 3}
lidar: true
control: {behaviour: lloyd}
mission: {goal_m: [60, 0, 3], radius_m: 8}
world:
  obstacles:   # three trees in 100 m²
    - &trees {shape: cylinder, radius_m: 0.15, height_m: 14, count: 20, position_m: [31, 0, 7], region_m: [46, 44, 0]}
    - {<<: *trees, radius_m: 0.25}
    - {<<: *trees, radius_m: 0.35}
