# A hard test for trackers: five UAVs zigzag at 5 m/s, tilting by 40° and turning with every leg.
duration_s: 20
swarm:
  size: 5
  formation: {shape: ring, spacing_m: 5, scatter_m: 0.7, heading_deg: random}
  path:
    waypoints_m: [[0, 0], [8, 6], [16, -2], [22, 8], [12, 14], [4, 8], [-6, 12]]
    speed_mps: 5
    acceleration_mps2: 9
    face_forward: true
    loop: true
