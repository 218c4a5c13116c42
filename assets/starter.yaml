# Every key has a default, so delete what you do not need. `swarmtwin check` on this file prints them all.
seed: 1
duration_s: 10

swarm:
  size: 5
  formation:
    shape: wedge              # line, grid, ring, wedge, lattice or random
    spacing_m: 4
    altitude_m: 5
    scatter_m: 0.3            # exact rows hide UAVs behind each other
  path:                       # or circle: {radius_m: 10}, or file: flight.txt
    waypoints_m: [[0, 0], [12, 0], [12, 12]]
    speed_mps: 2
    face_forward: true

clock:
  rate_hz: 60
  period_spread: 1e-4         # each UAV's true period differs by about this share
  # led_hz: 60.241            # gives the LEDs a clock of their own

signals:
  per_uav: 2                  # distinct sequences on each UAV
  dictionary: {length: auto, distance: 3}   # or {file: codes.txt}

camera:
  exposure_us: 500
  # calibration: calib_results.txt          # from OCamCalib

receiver:                     # ours, unless a preset is named
  # preset: uvdar             # UVDAR's own; or uvdar2022, or uvdar_ros2

world:
  light: indoor               # or daylight
  obstacles:                  # between two lanes of an odd-sized wedge; an even one flies into it
    - {shape: cylinder, position_m: [5, 1.4, 5], radius_m: 0.2, height_m: 10}
