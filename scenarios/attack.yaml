# The paper's optical attack. The swarm flies low into 5,000 flashing lights, then climbs away from them.
duration_s: 40
swarm:
  size: 4
  formation: {shape: ring, spacing_m: 6}
  path:
    waypoints_m: [[-50, 0, 3], [0, 0, 3], [0, 0, 40]]   # among the lights from about 12 s to 20 s
    speed_mps: 3
world:
  lights:
    - {kind: flash, count: 5000, position_m: [0, 0, 1.25], region_m: [40, 40, 2.5]}
    - {kind: spoof, id: 0, position_m: [-40, 8, 2]}
