# Four UAVs swap corners again and again, 0.6 m above one another, so their lights cross in every camera.
duration_s: 40
swarm:
  uavs:
    - path: {waypoints_m: [[-5, -5, 4.0], [5, 5, 4.0]], speed_mps: 2, loop: true}
    - path: {waypoints_m: [[5, 5, 4.6], [-5, -5, 4.6]], speed_mps: 2, loop: true}
    - path: {waypoints_m: [[-5, 5, 5.2], [5, -5, 5.2]], speed_mps: 2, loop: true}
    - path: {waypoints_m: [[5, -5, 5.8], [-5, 5, 5.8]], speed_mps: 2, loop: true}
