# The rig of the paper's lab, to extend: hardware, receiver and limits, but no swarm.
# The gain, the flicker, the markers' radius and the camera were fitted to its real flights: see docs/validation.md.
# The rest is as that lab sets it.
camera: {gain: 3.6, exposure_us: 1000, resolution_px: [960, 600]}
leds:
  flicker: 0.6
  layout:   # two LEDs at the tip of each arm, 0.28 m out
    - {position_m: [0.198, 0.198, 0], yaw_deg: 0, signal: 0}
    - {position_m: [0.198, 0.198, 0], yaw_deg: 90, signal: 0}
    - {position_m: [0.198, -0.198, 0], yaw_deg: -90, signal: 1}
    - {position_m: [0.198, -0.198, 0], yaw_deg: 0, signal: 1}
    - {position_m: [-0.198, -0.198, 0], yaw_deg: -180, signal: 2}
    - {position_m: [-0.198, -0.198, 0], yaw_deg: -90, signal: 2}
    - {position_m: [-0.198, 0.198, 0], yaw_deg: 90, signal: 3}
    - {position_m: [-0.198, 0.198, 0], yaw_deg: 180, signal: 3}
clock: {rate_hz: 59.9, led_hz: 60.241}
signals:
  per_uav: 4
  dictionary: {length: 14, min_power: 0.5, max_ones: 3, max_zeros: 3, distance: 1}
receiver: {preset: uvdar}
flight: {limits: mrs_uvdar}
