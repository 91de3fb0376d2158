"""Fresh incidents: random releases, each run through the coupled simulator."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building, Sensor, Zone
from plumetrace.errors import InputError
from plumetrace.evaluation.trial import Trial
from plumetrace.forward.incidents import DURATION_SHARES, LATEST_START_SHARE, RATE_FACTOR
from plumetrace.inference.assumptions import Assumptions
from plumetrace.readings.series import Readings
from plumetrace.simulation.design import random_positions
from plumetrace.simulation.incident import Incident, concentrations, measure
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.simulator import Simulator, ZoneRun
from plumetrace.simulation.visibility import is_seen

# Incidents that share one zone and wind, and so one run of the simulator.
SHARING = 4


@dataclass(frozen=True)
class Case:
    incident: Incident
    wind: tuple[float, float]
    readings: Readings
    sensors_seeing: int  # Of those read, without noise.
    later_s: Floats  # [time]
    later_ppm: Floats  # [zone, time]: the truth, for scoring forecasts
    others: tuple[Incident, ...] = ()  # In other rooms.


def make_cases(building: Building, plan: Plan, assumptions: Assumptions, trial: Trial) -> Iterator[Case]:
    names = [sensor.name for sensor in building.sensors]
    if unknown := set(trial.sensors or ()).difference(names):
        raise InputError(f"'{building.name}' has no sensor {min(unknown)!r}.")
    if trial.until_s and trial.until_s < building.sample_times_s[0]:
        raise InputError(
            f"The first reading is at {building.sample_times_s[0]:g} s, after {trial.until_s:g} s."
        )
    # Spawned, so that no seed repeats the random numbers of a build's design.
    (rng,) = np.random.default_rng(trial.seed).spawn(1)
    plan = plan.model_copy(update={"cell_m": trial.cell_m or plan.cell_m})
    weather, zones = building.weather, building.release_zones
    ranges = [plan.winds.speed_range_m_s, weather.wind_from_range_deg]
    one_wind = assumptions.ideal or trial.kind == "noise" or plan.winds.speed_range_m_s[1] == 0
    chosen = np.sort(np.resize(rng.permutation(len(zones)), trial.incidents))
    for index, total in zip(*np.unique(chosen, return_counts=True), strict=True):
        simulator = Simulator(building, plan, [zones[index]])
        for made in range(total):
            if made == 0 or (made % SHARING == 0 and not one_wind):
                own = weather.wind_speed_m_s, weather.wind_from_deg
                wind = own if one_wind else (rng.uniform(*ranges[0]), rng.uniform(*ranges[1]) % 360)
                run = simulator.run(zones[index], simulator.network(*wind))
            incident = random_incident(building, zones[index], run, assumptions.known_release, trial, rng)
            yield _case(building, plan, run, incident, wind, trial, rng)


def random_incident(
    building: Building,
    zone: Zone,
    run: ZoneRun,
    known_release: bool,
    trial: Trial,
    rng: np.random.Generator,
) -> Incident:
    release, unknown = building.release, random_release(building, trial, rng)
    most = release.max_sources if zone.shape or known_release else 1
    positions = random_positions(run.lattice, trial.sources or int(rng.integers(1, most + 1)), 1, rng)[0]
    known = release.rate_g_s * (trial.kind != "noise"), 0, release.duration_s
    return Incident(zone, positions, *(known if known_release else unknown))


def random_release(building: Building, trial: Trial, rng: np.random.Generator) -> tuple[float, float, float]:
    """A rate, a start and a duration."""
    rate_g_s, last_s = building.release.rate_g_s * (trial.kind != "noise"), building.sample_times_s[-1]
    return (
        rate_g_s * RATE_FACTOR ** rng.uniform(-1, 1),
        last_s * rng.uniform(0, LATEST_START_SHARE),
        last_s * np.exp(rng.uniform(*np.log(DURATION_SHARES))),
    )


def _case(
    building: Building,
    plan: Plan,
    run: ZoneRun,
    incident: Incident,
    wind: tuple[float, float],
    trial: Trial,
    rng: np.random.Generator,
) -> Case:
    times_s = np.array([time for time in building.sample_times_s if time <= (trial.until_s or np.inf)])
    gas_ppm = concentrations(building, run, incident, times_s)
    noise = trial.noise or np.array([sensor.noise for sensor in building.sensors])
    ppm = measure(building, gas_ppm, noise, rng, trial.gain_error)
    read = [
        index
        for index, sensor in enumerate(building.sensors)
        if sensor.name in (trial.sensors or [sensor.name])
    ]
    sensors = [building.sensors[index] for index in read]
    rows = rng.permutation(read) if trial.kind == "shuffled" else read
    readings = Readings.from_columns(
        times_s, {sensor.name: ppm[row] for sensor, row in zip(sensors, rows, strict=True)}
    )

    later_s = np.union1d(
        np.linspace(times_s[-1], max(plan.timeline.horizon_s, times_s[-1]), 60), building.sample_times_s
    )
    seeing = int(is_seen(sensors, gas_ppm[read].max(axis=1)).sum())
    return Case(incident, wind, readings, seeing, later_s, zone_averages(building, run, incident, later_s))


def zone_averages(building: Building, run: ZoneRun, incident: Incident, times_s: Floats) -> Floats:
    """[zone, time], in ppm with the background."""
    averages = tuple(Sensor(name=zone.id, zone=zone.id, noise=1) for zone in building.zones)
    gas_ppm = concentrations(building.model_copy(update={"sensors": averages}), run, incident, times_s)
    return gas_ppm + building.background_ppm
