simulation: {cell_m: 0.6, design_points: 32, held_out_points: 32, days: 64, airflows: 6}
grid:
  one_source: {inducing: 16, steps: 60}
pulse:
  same_room: {inducing: 20, steps: 60}
  other_rooms: {inducing: 20, steps: 60}
  components: 6
dbm: {incidents: 200, hidden: 8, steps: 200}
forecaster: {on_days: {inducing: 12, steps: 20}, dmgp: {inducing: 8, steps: 20}, incidents: 128, readings: [2]}
