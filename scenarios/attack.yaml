# The paper's optical attack: the swarm starts among 5,000 flashing lights, then climbs away from them.
# A spoofer on a mast blinks UAV 0's first ID.
duration_s: 30
swarm:
  size: 4
  formation: {shape: ring, spacing_m: 6}
  path:
    waypoints_m: [[-8, -8, 1.5], [8, -8, 1.5], [8, 0, 1.5], [8, 0, 40]]   # the climb begins after 9 s
    speed_mps: 3
    face_forward: true
world:
  lights:
    - {kind: flash, count: 5000, position_m: [0, 0, 1.5], region_m: [40, 40, 3]}   # up to 3 m above the ground
    - {kind: spoof, id: 0, position_m: [15, 0, 22]}
