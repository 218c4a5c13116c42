# A mission drawn at random from the seed: a swarm crosses 40 m of forest to a goal. Judge a law on many seeds.
duration_s: 100
swarm:
  formation: {heading_deg: random, altitude_m: 3}
clock: {rate_hz: 59.9, led_hz: 60.241}
signals: {per_uav: 4}
lidar: true
control: {behaviour: lloyd}
mission: {goal_m: [54, 0, 3], radius_m: 8}
draw:
  swarm.size: 3..8
  swarm.formation.shape: [grid, ring, wedge, random]
  swarm.formation.spacing_m: 3..4
  world.obstacles:
    - - shape: cylinder
        count: 20..100   # 1 to 5 trees in 100 m²
        radius_m: 0.1..0.4
        height_m: 14
        position_m: [30, 0, 7]
        region_m: [40, 50, 0]
  world.light: [indoor, daylight]
  world.sun.azimuth_deg: 0..360
  world.sun.elevation_deg: 15..70
  world.wind: {between: [{speed_mps: 0, gust_mps: 0}, {speed_mps: 2, gust_mps: 0.667}]}
  world.wind.towards_deg: 0..360
