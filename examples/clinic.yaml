# Two levels with mechanical ventilation: an air handler, an exhaust fan, closed doors, leaks and a stair.
name: clinic
weather: {temperature_c: 8, wind_speed_m_s: 3, wind_from_deg: 250}
indoor_temperature_c: 21
levels:
  - {name: ground, height_m: 3}
  - {name: upper, height_m: 2.7}
zones:
  - {name: waiting, boxes: [[0, 0, 6, 7], [6, 0, 10, 3]]}
  - {name: surgery, box: [6, 3, 10, 7], temperature_c: 23}
  - {name: toilet, box: [10, 0, 12, 3]}
  - {name: landing, level: upper, box: [0, 0, 3, 7]}
  - {name: office, level: upper, box: [3, 0, 10, 7]}
openings:
  - {kind: door, between: [outside, waiting], at: [3, 0], closed: true}
  - {kind: door, between: [waiting, surgery], at: [6, 5]}
  - {kind: door, between: [waiting, toilet], at: [10, 1.5], closed: true}
  - {kind: door, between: [landing, office], at: [3, 2]}
  - {kind: window, between: [office, outside], at: [7, 7], closed: true}
stairs:
  - {between: [waiting, landing], at: [1, 5]}
leakage: {outer_walls_cm2_m2: 2, inner_walls_cm2_m2: 4, floors_cm2_m2: 1}
air_handlers:
  - name: main
    outdoor_air_fraction: 0.3
    supplies:
      - {zone: waiting, flow_m3_h: 500, at: [3, 2]}
      - {zone: surgery, flow_m3_h: 250}
      - {zone: office, flow_m3_h: 400}
    returns:
      - {zone: waiting, flow_m3_h: 700, at: [8, 1.5]}
      - {zone: landing, flow_m3_h: 300}
exhaust_fans:
  - {zone: toilet, flow_m3_h: 90}
cfd: [waiting, surgery, office]
