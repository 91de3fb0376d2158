# A small clinic that a south-westerly wind blows through. Metres; x runs east, y north.
name: demo-clinic
weather: {temperature_c: 21, wind_speed_m_s: 2.5, wind_from_deg: 245}
release: {species: CO, rate_g_s: 0.2, duration_s: 300, height_m: 1.2, max_sources: 2}
sample_times_s: [60, 120, 180, 240, 300, 360, 480, 600]
sensor_noise: 0.05

levels:
  - {name: ground, height_m: 2.8}

zones:
  - {name: workshop, box: [0, 0, 6, 4.5]}
  - {name: store, box: [0, 4.5, 6, 8]}
  - {name: hall, box: [6, 0, 8, 8], can_release: false}
  - {name: waiting-room, box: [8, 0, 13, 8]}

openings:
  - {kind: window, between: [workshop, outside], at: [0, 1.2]}
  - {kind: door, between: [workshop, hall], at: [6, 3.3]}
  - {kind: window, between: [store, outside], at: [0, 7]}
  - {kind: door, between: [store, hall], at: [6, 5.5]}
  - {kind: door, between: [hall, waiting-room], at: [8, 2]}
  - {kind: window, between: [waiting-room, outside], at: [13, 6.5]}

sensors:
  - {name: workshop, zone: workshop}
  - {name: workshop-wall, zone: workshop, at: [2, 4.4, 1.5]}
  - {name: store, zone: store}
  - {name: waiting-room, zone: waiting-room}
