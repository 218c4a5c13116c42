# A small quadrotor with weak LEDs, to extend. It is an example: every value here is a guess.
airframe: {arms: 4, arm_m: 0.12, mass_kg: 0.5, thrust_to_weight: 2.5, drag_per_m: 0.04}
leds: {power_mw: 40, spread_deg: 45}
camera: {fov_deg: 170, resolution_px: [640, 400], side_yaw_deg: 70}
signals: {per_uav: 4}
