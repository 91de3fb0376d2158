format: 2
name: cabin
weather: {temperature_c: 20, wind_speed_m_s: 1, wind_from_deg: 270, wind_from_range_deg: [270, 270]}
release: {max_sources: 2}
sample_times_s: [60, 120, 240, 360]
levels: [{name: ground, height_m: 2.4}]
zones:
  - {name: west, box: [0, 0, 3, 3]}
  - {name: east, box: [3, 0, 6, 3]}
openings:
  - {kind: window, between: [west, outside], at: [0, 1], fixed: true}
  - {name: inner, kind: door, between: [west, east], at: [3, 2]}
  - {kind: window, between: [east, outside], at: [6, 1]}
exhaust_fans:
  - {name: hood, zone: east, flow_m3_h: 30, surface: wall, at: [5, 3]}
uncertainty: {flows: 0.15}
sensors:
  - {name: west, zone: west}
  - {name: east, zone: east}
cfd: [west]
