# The paper's indoor experiment: two UAVs 5 m apart on the floor, and UAV 1 points an arm at UAV 0.
# The paper scores each LED by itself, so here all of UAV 1's markers blink one sequence.
# The rates slip every 249 frames. With --set receiver.preset=uvdar2022 that is every 41.5 outputs, as the paper saw.
duration_s: 180
swarm:
  uavs:
    - {position_m: [0, 0, 0.22], heading_deg: 0, ids: [3]}
    - {position_m: [0, 5, 0.22], heading_deg: 45, ids: [0]}
flight: {model: kinematic}
clock: {rate_hz: 60, led_hz: 60.241, period_spread: 0}   # the rates are the measured ones
signals:
  dictionary: {length: 7, min_power: 0.5, max_ones: 3, max_zeros: 3, distance: 1}   # ID 0 is 0010111
