"""Runs in Chama's own environment. Usage: chama_solver.py DELAYS.npy WINDOW COUNT"""

import json
import sys

import numpy as np
import pandas as pd
from chama.optimize import ImpactFormulation


def labels(indexes: np.ndarray) -> pd.Series:
    return pd.Series([str(index) for index in indexes], dtype=object)


delays_s, window_s, count = np.load(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
sensors, scenarios = np.nonzero(delays_s < window_s)
impact = pd.DataFrame(
    {"Scenario": labels(scenarios), "Sensor": labels(sensors), "Impact": delays_s[sensors, scenarios]}
)
missed = pd.DataFrame({"Scenario": labels(np.arange(delays_s.shape[1])), "Undetected Impact": window_s})
problem = ImpactFormulation()
problem.create_pyomo_model(impact=impact, scenario=missed, sensor_budget=count)
problem.solve_pyomo_model(count, "appsi_highs", solver_options={"mip_rel_gap": 0, "threads": 1})
result = problem.create_solution_summary()
if not result["Solved"]:
    sys.exit("Chama found no optimum.")
chosen = [int(sensor) for sensor in result["Sensors"]]
print(json.dumps({"sensors": chosen}))
