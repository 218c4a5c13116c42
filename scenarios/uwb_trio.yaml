# Three small robots with one LED each locate one another: a camera gives the bearing, and UWB the range.
duration_s: 30
airframe: {arms: 4, arm_m: 0.12, mass_kg: 0.5}
leds: {power_mw: 1100, layout: [{position_m: [0, 0, 0.06], kind: omni}]}   # as bright all round as one LED head-on
signals: {per_uav: 1}
clock: {rate_hz: 59.9, led_hz: 60.241}
uwb: true
estimation: {estimator: filter}
swarm:
  uavs:   # 4 to 10 m apart
    - {position_m: [0, 0, 2]}
    - {heading_deg: 120, path: {circle: {centre_m: [7, 0, 2.5], radius_m: 2.5}, speed_mps: 1}}
    - {heading_deg: -100, path: {waypoints_m: [[1.5, 4.5, 3], [4, 6.5, 2]], speed_mps: 0.8, loop: true}}
