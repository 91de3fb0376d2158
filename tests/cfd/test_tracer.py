import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from plumetrace.cfd.flow import solve_flow
from plumetrace.cfd.grid import Grid, make_grid
from plumetrace.cfd.room import Room, Vent
from plumetrace.cfd.tracer import tracer_response, well_mixed_response
from plumetrace.cfd.transport import STIRRING_M2_S, Transport

PROBES = np.array([[1.0, 3.7, 1.6], [5.9, 0.05, 2.7]])


def step_forward(flow, puff, step_s, steps):
    """Plain implicit Euler from a mass [cell]: [output, step]."""
    transport = Transport(flow)
    volumes = transport.volumes_m3
    factors = splu((sparse.diags_array(volumes) + step_s * transport.exchange_m3_s).tocsc())
    states = [puff / volumes]
    for _ in range(steps):
        states.append(factors.solve(volumes * states[-1]))
    field = np.array(states[1:]).T
    assert field.min() >= -1e-15
    leaving = transport.vent_shares @ field * (flow.inflows_m3_s < 0)[:, None]
    return np.vstack([leaving, volumes @ field / volumes.sum(), transport.interpolation(PROBES) @ field])


@pytest.mark.parametrize(("step_s", "steps"), [(2, 1500), (0.1, 3000), (120, 30), (2, 1)])
def test_the_reduced_adjoint_equals_plain_stepping(l_flow, step_s, steps):
    response = tracer_response(l_flow, PROBES, 1.2, step_s, steps)
    transport, grid = Transport(l_flow), l_flow.grid
    pairs = [(response.from_vent[:, vent], transport.vent_shares[vent]) for vent in (0, 1)]
    for i, j in [(2, 8), (11, 1), (0, 1)]:
        puff = transport.interpolation(np.array([[grid.x_m[i], grid.y_m[j], 1.2]])).toarray()[0]
        pairs.append((response.from_source[:, i, j], puff))
    for reduced, puff in pairs:
        plain = step_forward(l_flow, puff, step_s, steps)
        assert abs(reduced - plain).max() < 1e-5 * plain.max()


def test_mass_balances(l_flow):
    response = tracer_response(l_flow, PROBES, 1.2, 2, 1500)
    exhaust = np.maximum(-l_flow.inflows_m3_s, 0)
    for curves in (response.from_source, response.from_vent[:, :2]):
        left = 2 * np.tensordot(exhaust, curves[:5], 1).cumsum(axis=-1)
        np.testing.assert_allclose(curves[5] * l_flow.room.volume_m3 + left, 1, atol=1e-5)
    assert not response.from_vent[:, 2:].any()
    assert not response.from_source[[0, 1, 4]].any()


def test_cells_outside_copy_the_nearest_inside(l_flow):
    curves = tracer_response(l_flow, np.empty((0, 3)), 1.2, 2, 50).from_source
    last = np.flatnonzero(l_flow.grid.inside[-1])[-1]
    np.testing.assert_array_equal(curves[:, -1, last + 1], curves[:, -1, last])


def test_interpolation_is_exact_for_a_linear_field(l_flow):
    grid = l_flow.grid
    centres = np.stack(np.meshgrid(grid.x_m, grid.y_m, grid.z_m, indexing="ij"), -1)[grid.fluid]
    points = np.random.default_rng(0).uniform(0.3, 2, (20, 3))
    np.testing.assert_allclose(Transport(l_flow).interpolation(points) @ centres, points)


def test_strong_stirring_gives_the_well_mixed_room(l_flow):
    stirred = tracer_response(l_flow, PROBES, 1.2, 2, 600, stirring_m2_s=1e4)
    mixed = well_mixed_response(l_flow.room, l_flow.grid, len(PROBES), 2, 600)
    np.testing.assert_allclose(stirred.from_source, mixed.from_source, rtol=2e-3)
    np.testing.assert_allclose(stirred.from_vent, mixed.from_vent, rtol=2e-3)


def test_a_still_room_diffuses_as_the_cosine_series_says():
    room = Room(((0, 0, 2, 1),), 1, ())
    unit = np.array([0.0, 1.0])
    grid = Grid((np.linspace(0, 2, 81), unit, unit), np.ones((80, 1), dtype=bool))
    response = tracer_response(solve_flow(room, grid), np.array([[1.3, 0.5, 0.5]]), 0.5, 1, 2000)
    waves = np.arange(1, 40) * np.pi / 2
    decay = np.exp(-STIRRING_M2_S * np.outer(np.arange(100, 2001), waves**2))
    series = 0.5 + decay @ (np.cos(waves * 1.3) * np.cos(waves * grid.x_m[20]))
    np.testing.assert_allclose(response.from_source[1, 20, 0, 99:], series, atol=3e-3)
    np.testing.assert_allclose(response.from_source[0], 0.5)


def test_air_stays_for_the_volume_over_the_flow():
    room = Room(((0, 0, 5, 3),), 3, (Vent((0, 1, 1.5), (0, 1, 1), 0.5), Vent((5, 2, 1), (0, 1, 2), -0.5)))
    response = tracer_response(solve_flow(room, make_grid(room)), np.empty((0, 3)), 1.2, 2, 1500)
    leaving = 2 * 0.5 * response.from_vent[1, 0]
    assert leaving @ (2 * np.arange(1500)) == pytest.approx(45 / 0.5, rel=1e-3)
    upwind, downwind = response.from_source[1, [1, -2], 4].argmax(axis=-1)
    assert downwind < upwind
