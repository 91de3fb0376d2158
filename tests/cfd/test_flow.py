import csv
from dataclasses import replace

import numpy as np
import pytest
import yaml

from plumetrace.cfd.flow import solve_flow
from plumetrace.cfd.grid import Grid, make_grid
from plumetrace.cfd.room import Room, Vent


def box_room(length, width, height, *vents):
    return Room(((0, 0, length, width),), height, tuple(Vent(*vent) for vent in vents))


def with_flows(room, flows):
    vents = (replace(vent, inflow_m3_s=flow) for vent, flow in zip(room.vents, flows, strict=True))
    return replace(room, vents=tuple(vents))


def random_room(seed):
    random = np.random.default_rng(seed)
    extent = random.uniform([2, 2, 2.4], [9, 6, 4])
    flows = random.normal(size=random.integers(2, 6)) * 10 ** random.uniform(-3, 0)
    vents = []
    for flow in flows - flows.mean():
        axis, size = random.integers(3), 10 ** random.uniform(-1.2, 0.3, 3)
        size[axis] = 0
        centre = random.uniform(size / 2, extent - size / 2)
        centre[axis] = extent[axis] * random.integers(2)
        vents.append((tuple(centre), tuple(size), flow))
    return box_room(*extent, *vents)


def assert_conserves_air(flow):
    net_outflow = sum(np.diff(flow.face_flows(axis), axis=axis) for axis in range(3))
    assert abs(net_outflow[flow.grid.fluid]).max() <= 1e-10 * abs(flow.inflows_m3_s).sum()


ROOMS = {
    "tiny flows": box_room(5, 4, 3, ((0, 1, 1.5), (0, 1, 1), 1e-9), ((5, 3, 1), (0, 1, 2), -1e-9)),
    "ceiling jet": box_room(6, 5, 3, ((2, 2, 3), (0.15, 0.15, 0), 0.3), ((5, 4, 3), (0.5, 0.5, 0), -0.3)),
    "hall": box_room(50, 30, 6, ((0, 10, 1), (0, 2, 2), 4), ((50, 20, 1.5), (0, 1, 1), -4)),
    "two-way door": box_room(5, 4, 3, ((0, 2, 1), (0, 1, 2), 0.2), ((0, 2, 1), (0, 1, 2), -0.2)),
    "cupboard": box_room(0.6, 0.5, 2, ((0, 0.25, 1), (0, 1, 2), 0.1), ((0.3, 0.2, 2), (0.1, 0.1, 0), -0.1)),
    "sealed": box_room(5, 4, 3),
} | {f"random {seed}": random_room(seed) for seed in range(8)}


@pytest.mark.parametrize("name", ROOMS)
def test_awkward_rooms_converge(name):
    flow = solve_flow(ROOMS[name], make_grid(ROOMS[name], max_cells=5000))
    assert flow.converged
    assert_conserves_air(flow)


def test_every_hotel_room_converges(shared):
    hotel = yaml.safe_load((shared / "buildings/hotel.yaml").read_text())
    paths = list(csv.DictReader((shared / "buildings/hotel-airflow.csv").read_text().splitlines()))
    factors = []
    for zone in (zone for zone in hotel["zones"] if zone.get("can_release", True)):
        vents = []
        for path in (path for path in paths if path["zone"] == zone["name"]):
            x, y = float(path["x"]), float(path["y"])
            height, middle = (2, 1) if path["kind"] == "door" else (1, 1.5)
            size = (0, 1, height) if x in zone["box"][::2] else (1, 0, height)
            vents.append(Vent((x, y, middle), size, float(path["flow_into_zone_kg_s"]) / 1.19))
        room = Room((tuple(zone["box"]),), 3.35, tuple(vents))
        flow = solve_flow(room, make_grid(room))
        assert flow.converged, zone["name"]
        factors.append(flow.gust_factor)
    assert factors == [1] * 18


def test_annex_20_matches_the_measurements(shared):
    supply = 0.455 * 0.168 * 3
    room = box_room(
        9, 3, 3, ((0, 1.5, 2.916), (0, 3, 0.168), supply), ((9, 1.5, 0.24), (0, 3, 0.48), -supply)
    )
    z = np.interp(np.arange(34), [0, 6, 22, 29, 33], [0, 0.48, 2.4, 2.832, 3])
    grid = Grid((np.linspace(0, 9, 61), np.array([0.0, 3.0]), z), np.ones((60, 1), dtype=bool))
    speeds = solve_flow(room, grid).face_velocities(0)[:, 0] / 0.455
    table = np.loadtxt(shared / "validation/annex20.csv", delimiter=",", skiprows=1)
    for station in (1, 2):
        _, depth, measured = table[table[:, 0] == station].T
        error = np.interp(3 - 3 * depth, grid.z_m, speeds[20 * station]) - measured
        assert np.sqrt(np.mean(error**2)) < 0.1


def test_an_l_shaped_room_passes_its_flows_and_no_more(l_flow):
    assert l_flow.converged
    assert_conserves_air(l_flow)
    assert l_flow.face_flows(0)[-2].sum() == pytest.approx(-0.12)
    assert l_flow.face_flows(1)[:, np.searchsorted(l_flow.grid.y_m, 3)].sum() == pytest.approx(0.1)
    assert not l_flow.face_flows(2)[~l_flow.grid.inside].any()


def test_a_symmetric_room_has_a_symmetric_flow():
    room = box_room(7, 4.3, 3, ((0, 2.15, 1.5), (0, 1, 1), 0.5), ((7, 2.15, 1), (0, 1, 2), -0.5))
    flow = solve_flow(room, make_grid(room))
    assert flow.converged
    for axis, sign in enumerate((1, -1, 1)):
        velocity = flow.face_velocities(axis)
        np.testing.assert_allclose(velocity, sign * velocity[:, ::-1], atol=1e-10)


def test_a_mirrored_room_has_the_mirrored_flow():
    first, second = (
        solve_flow(room, make_grid(room), tolerance=1e-8).face_velocities(0)
        for room in (
            box_room(5, 4, 3, ((x, 1, 1.5), (0, 0.2, 0.2), 0.1), ((5 - x, 3, 1), (0, 1, 2), -0.1))
            for x in (0, 5)
        )
    )
    np.testing.assert_allclose(first, -second[::-1], atol=1e-5)


def test_a_vent_smaller_than_a_cell_keeps_its_jet():
    room = box_room(6, 4, 3, ((0, 2, 1.5), (0, 0.2, 0.2), 0.08), ((6, 2, 1), (0, 1, 2), -0.08))
    speeds = []
    for cell_m in (0.6, 0.2):
        flow = solve_flow(room, make_grid(room, cell_m))
        speeds.append(flow.face_velocities(0)[flow.grid.shape[0] // 2].max())
    assert speeds[0] == pytest.approx(speeds[1], rel=0.25)


def test_a_multiple_of_the_start_is_free(l_flow):
    flow = solve_flow(with_flows(l_flow.room, 3 * l_flow.inflows_m3_s), l_flow.grid, start=l_flow)
    assert flow.converged
    assert flow.iterations == 1
    np.testing.assert_allclose(flow.face_flows(0), 3 * l_flow.face_flows(0), atol=1e-12)


@pytest.mark.parametrize("flows", [(0.14, 0.03, -0.1, -0.07, 0), (-0.1, 0, 0.2, 0, -0.1), (0, 0, 0, 0, 0)])
def test_a_start_does_not_change_the_answer(l_flow, flows):
    room = with_flows(l_flow.room, flows)
    warm, cold = solve_flow(room, l_flow.grid, start=l_flow), solve_flow(room, l_flow.grid)
    assert warm.converged
    np.testing.assert_allclose(warm.face_velocities(0), cold.face_velocities(0), atol=1e-3)


def test_failure_to_converge_is_reported(l_flow):
    flow = solve_flow(l_flow.room, l_flow.grid, max_iterations=5)
    assert not flow.converged
    assert flow.iterations == 5
    assert flow.residual > 100 * l_flow.residual
    assert_conserves_air(flow)


def test_a_flapping_jet_is_steadied_and_says_so(monkeypatch):
    monkeypatch.setattr("plumetrace.cfd.flow._GUST", 0.8)
    room = box_room(7, 6, 3, ((0, 2.7, 1.5), (0, 1, 1), 0.5), ((7, 3, 1), (0, 1, 2), -0.5))
    flow = solve_flow(room, make_grid(room))
    assert flow.converged
    assert flow.gust_factor > 1
