# A study: how identification holds up from 2 to 200 UAVs. Run it with `swarmtwin sweep scaling`.
duration_s: 10
swarm:
  size: 11
  formation: {shape: grid, spacing_m: 4, scatter_m: 0.5}
  path: {circle: {radius_m: 20}, speed_mps: 2}
scoring: {warm_up_s: 0.5}   # a first ID takes a whole sequence, which grows with the swarm
sweep:
  vary:
    swarm.size: [2, 5, 11, 20, 50, 100, 200]
    signals.dictionary.distance: [1, 3]
  precision: 0.01   # seeds are added until success is known to ±1 point
