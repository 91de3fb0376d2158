"""Packs a forward model into the flat arrays that the compiled sampler reads."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building
from plumetrace.forward.sources import MAX_SOURCES
from plumetrace.gp.predictor import FittedLayer
from plumetrace.inference.mcmc.state import PIXELS, STATE, Problem, Tables, Work
from plumetrace.models.forward import ZoneModel
from plumetrace.simulation.plan import Plan

# Room for a DMGP's widest layer, a sensor's readings or an archive's members.
VECTOR_WIDTH = 256


def pack_tables(building: Building, plan: Plan, zones: list[ZoneModel], at_sample_times: bool) -> Tables:
    cells = np.array([zone.lattice.inside.shape for zone in zones])
    inside = np.zeros((len(zones), *cells.max(axis=0)), bool)
    live = np.zeros((len(zones), max(1, *(len(zone.sensors) for zone in zones))), int)
    depth = max((len(model.layers) for zone in zones for model in zone.emulators.values()), default=1)
    layers = np.zeros((len(zones), MAX_SOURCES, depth, 4), int)
    layer_values: list[Floats] = [np.zeros(0)]
    layer_offset = 0
    for index, zone in enumerate(zones):
        inside[index, : cells[index, 0], : cells[index, 1]] = zone.lattice.inside
        live[index, : len(zone.sensors)] = zone.sensors
        for count, model in zone.emulators.items():
            for level, layer in enumerate(model.layers):
                layers[index, count - 1, level] = (
                    *layer.inducing.shape[1:],
                    layer.bias.shape[1],
                    layer_offset,
                )
                layer_values.append(_flatten(layer))
                layer_offset += len(layer_values[-1])
    winds = plan.winds
    tables = Tables(
        values=np.concatenate([zone.table.ravel() for zone in zones], dtype=np.float32),
        offset=np.cumsum([0] + [zone.table.size for zone in zones[:-1]]),
        cells=cells,
        inside=inside,
        inside_share=np.array([zone.lattice.inside.mean() for zone in zones]),
        shaped=np.array([zone.shape is not None for zone in building.release_zones]),
        long_axis=np.array([zone.lattice.long_axis for zone in zones]),
        live_count=np.array([len(zone.sensors) for zone in zones]),
        live=live,
        columns=zones[0].table.shape[-1],
        horizon_s=0.0 if at_sample_times else plan.timeline.horizon_s,
        speeds=np.array([building.weather.wind_speed_m_s] if at_sample_times else winds.speeds_m_s, float),
        directions=np.array(
            [building.weather.wind_from_deg] if at_sample_times else winds.directions_deg, float
        ),
        rescales_time=winds.rescales_time and not at_sample_times,
        layers=layers,
        layer_values=np.concatenate(layer_values),
    )
    # Ray's object store gives read-only arrays, for which Numba would otherwise compile everything again.
    for array in tables:
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    return tables


def _flatten(layer: FittedLayer) -> Floats:
    """Per emulator: bias, inverse lengthscales, linear map, then each inducing point and its weights."""
    points = np.concatenate([layer.inducing, layer.weights], axis=-1)
    parts = [layer.bias, layer.inverse_lengthscales, layer.linear, points]
    return np.concatenate([part.reshape(len(part), -1) for part in parts], axis=1, dtype=float).ravel()


def new_work(problem: Problem) -> Work:
    live, readings = problem.tables.live.shape[1], problem.observed.value.shape[1]
    width = max(VECTOR_WIDTH, readings, int(problem.tables.layers[..., 1:3].max()))
    return Work(
        proposal=np.zeros(STATE),
        curve=np.zeros(live * problem.tables.columns, np.float32),
        predicted=np.zeros((live, readings)),
        knot=np.zeros((readings, 2), int),
        weight=np.zeros((readings, 2, 4)),
        vectors=np.zeros((3, width)),
        pixel_weights=np.zeros(PIXELS**2, np.float32),
    )
