"""The room's flow beside simpleFoam, and a zone's training sets beside one tracer run for each design point."""

import json
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from benchmarks.one_core import on_one_core, restart_on_one_core
from benchmarks.openfoam.case import Case, read_fluxes
from benchmarks.openfoam.flow import fitted_grid, simple_foam
from benchmarks.validation.hotel import HOTEL, PLAN, TIMES_S, room_flow
from benchmarks.validation.locating import released_ppm
from plumetrace.arrays import Floats
from plumetrace.building.model import Zone
from plumetrace.cfd.flow import solve_flow
from plumetrace.cfd.grid import Grid, make_grid
from plumetrace.cfd.reduction import ReducedStepper
from plumetrace.cfd.room import Room
from plumetrace.cfd.tracer import RoomResponse
from plumetrace.cfd.transport import Transport
from plumetrace.contam import pulses
from plumetrace.models.settings import SimulationSettings
from plumetrace.simulation.coupling import couple
from plumetrace.simulation.rooms import join_room
from plumetrace.simulation.simulator import Simulator
from plumetrace.simulation.training_sets import TrainingSet, make_training_sets

ROOMS = ("guest-101", "gym")
SETTLED = 0.01  # The relative RMS distance of a solver's face flows from its own converged ones.
REPEATS, WRITE_EVERY = 3, 5
SAMPLED = 12  # Design points for each number of sources.

Result = TypeVar("Result")


def rows() -> list[dict[str, Any]]:
    return on_one_core("benchmarks.speed.room")


def flow_row() -> dict[str, Any]:
    timings = [_flow_seconds(room_flow(HOTEL.zone(name)).room) for name in ROOMS]
    ours, theirs, cells = np.transpose(timings)
    method = (
        f"**Flow:** the mean of {' and '.join(ROOMS)}, from rest, on the same grids of about {cells.mean():,.0f} "
        f"cells. simpleFoam stops once its flows stay within {SETTLED:.0%} of its converged ones, and its start-up is "
        "not counted. Part of the gap is that its k-epsilon solves two more equations."
    )
    return _row("One room's flow", "OpenFOAM's simpleFoam", ours.mean(), theirs.mean(), method)


def training_row(zone: Zone) -> dict[str, Any]:
    room_flow(zone)  # Loads the compiled kernels.
    pulses._one_step.cache_clear()
    simulator, settings = Simulator(HOTEL, PLAN, [zone]), SimulationSettings()
    design = (settings.design_points, settings.held_out_points, settings.seed)
    sets, ours = _timed(lambda: make_training_sets(HOTEL, PLAN, simulator.responses(zone), *design))
    joined = join_room(HOTEL, zone, simulator.network().airflow)
    flow, theirs = _timed(lambda: solve_flow(joined.room, make_grid(joined.room, PLAN.cell_m)))
    transport, timeline, gaps = Transport(flow), PLAN.timeline, []
    stepper = ReducedStepper(transport.volumes_m3, transport.exchange_m3_s, timeline.step_s, timeline.steps)
    outputs = transport.outputs(np.empty((0, 3)))
    from_vent = np.zeros((len(outputs), len(flow.patches), timeline.steps))
    for vent in np.flatnonzero((flow.inflows_m3_s > 0) & (np.array(joined.neighbours) > 0)):
        from_vent[:, vent] = stepper.run(transport.vent_shares[vent] / transport.volumes_m3, outputs)

    def coupled_run(data: TrainingSet, point: int) -> Floats:
        """ppm [sensor, time] for one design point."""
        places = np.insert(data.positions_m[point], 2, HOTEL.release.height_m, axis=1)
        from_source = stepper.run(transport.interpolation(places).sum(axis=0) / transport.volumes_m3, outputs)
        coupled = couple(simulator.network(), joined, RoomResponse(from_source[:, None, None], from_vent))
        channels = {sensor.name: HOTEL.zone(sensor.zone).number - 1 for sensor in HOTEL.sensors}
        return released_ppm(coupled, TIMES_S, [channels[name] for name in data.sensors])[0, 0]

    for data in sets.values():
        for point in np.random.default_rng(0).choice(len(data.ppm), SAMPLED, replace=False):
            ppm, seconds = _timed(partial(coupled_run, data, point))
            theirs += seconds * len(data.ppm) / SAMPLED
            gaps.append(abs(np.log1p(ppm) - np.log1p(data.ppm[point])).max())
    method = (
        f"**Training sets:** the {sum(len(data.ppm) for data in sets.values()):,} design points of {zone.id}. Ours "
        f"includes ContamX and {np.prod(PLAN.winds.shape)} winds. The peer solves the flow once, at one wind, and carries "
        f"the tracer forward from each point. It is timed on {len(gaps)} points, where the two differ by at most "
        f"{max(gaps):.3f} in log(1 + ppm)."
    )
    return _row("One zone's training sets", "A tracer run for each point", ours, theirs, method)


def _flow_seconds(room: Room) -> tuple[float, float, int]:
    """Ours as usual, theirs stopped once settled, and the number of cells."""
    grid = fitted_grid(room, PLAN.cell_m)
    iterations, seconds = _iterations_to_settle(room, grid), []
    for _ in range(REPEATS):
        ours = _timed(partial(solve_flow, room, grid))[1]
        with tempfile.TemporaryDirectory() as scratch:
            whole, first = (
                simple_foam(Case(Path(scratch, f"run-{count}")), room, grid, 0, count).cpu_s
                for count in (iterations, 1)
            )
        seconds.append([ours, whole - first])
    return *np.median(seconds, axis=0), np.prod(grid.shape)


def _iterations_to_settle(room: Room, grid: Grid) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        case = Case(Path(scratch))
        final = simple_foam(case, room, grid, 1e-5, write_every=WRITE_EVERY)
        if not final.converged:
            raise RuntimeError("simpleFoam did not converge, so the two cannot be compared.")
        return WRITE_EVERY + max(
            int(folder.name)
            for folder in case.times()
            if _distance(read_fluxes(folder / "phi", grid.shape), final.onward_m3_s) > SETTLED
        )


def _distance(values: Floats, final: Floats) -> float:
    return float(np.linalg.norm(values - final) / np.linalg.norm(final))


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """CPU seconds, with those of child processes."""
    before = sum(os.times()[:4])
    return work(), sum(os.times()[:4]) - before


def _row(stage: str, peer: str, ours: float, theirs: float, method: str) -> dict[str, Any]:
    times = {"ours": float(ours), "theirs": float(theirs), "unit": "CPU s", "ratio": float(theirs / ours)}
    return {"stage": stage, "peer": peer, **times, "method": method}


if __name__ == "__main__":
    restart_on_one_core()
    print(json.dumps([flow_row(), training_row(HOTEL.zone(ROOMS[0]))]))
