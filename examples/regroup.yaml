# The task of train.py: three followers start off their places, and keep a square with a leader that flies away.
extends: hold11
duration_s: 12
swarm:
  size: 4
  formation: {changes: []}
  path: {waypoints_m: [[0, 0], [-30, 0]], speed_mps: 1, face_forward: false}   # drawn anew for each episode
estimation: {rate_hz: 10}
control: {start_offset_m: 1.5}
