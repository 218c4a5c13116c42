# A closed-loop flight drawn at random from the seed: swarm, path, light, wind and faults. Judge a law on many seeds.
duration_s: 20
swarm:
  formation: {heading_deg: random, altitude_m: 12}
clock: {rate_hz: 59.9, led_hz: 60.241}
control: {behaviour: formation}
draw:
  swarm.size: 2..12
  swarm.formation.shape: [line, grid, ring, wedge, lattice, random]
  swarm.formation.spacing_m: [2.4..3.2, 3.2..7]   # half of the swarms are tight
  swarm.formation.scatter_m: [0, 0.1..0.4]
  swarm.path:
    weights: [1, 3]
    one_of:
      - null   # the leader hovers
      - legs:
          - {duration_s: 6.67, turn_deg: 0..360, climb_deg: -15..15}
          - {duration_s: 6.67, turn_deg: {one_of: [-135..-30, 30..135]}, climb_deg: -15..15}
        speed_mps: 0.5..2.5
        acceleration_mps2: 0.3..1.5
        face_forward: {one_of: [true, false], weights: [1, 2]}
  signals.per_uav: [1, 2, 4]
  receiver.classifier: [correlation, sequential]
  world.light: [indoor, daylight]
  world.sun.azimuth_deg: 0..360
  world.sun.elevation_deg: 15..70
  world.wind: {between: [{speed_mps: 0, gust_mps: 0}, {speed_mps: 4, gust_mps: 1.333}]}
  world.wind.towards_deg: 0..360
  faults:
    weights: [2, 1, 1]
    one_of:
      - []
      - - kind: led_off   # a dark arm, which is the leader's in half of these flights
          uav: {one_of: [0, 1..last]}
          marker: 0..3
          start_s: {one_of: [0, 0..10], weights: [2, 1]}
      - [{kind: frame_drop, probability: 0.02..0.15}]
