# Three informed UAVs lead 27 others, which know no path and no shape, and flock by sight.
duration_s: 120
swarm:
  size: 30
  formation: {shape: grid, spacing_m: 5, scatter_m: 0.8, heading_deg: random}
  path:
    waypoints_m: [[0, 0], [50, 0], [70, 40], [30, 70], [-20, 70]]
    speed_mps: 1.5
    acceleration_mps2: 0.5
clock: {rate_hz: 59.9, led_hz: 60.241}
signals: {per_uav: 4}
receiver: {classifier: sequential}
control: {behaviour: flock, leaders: [7, 16, 20]}
