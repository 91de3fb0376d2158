"""What a drawn building's ventilation, leaks, stairs and temperatures do in ContamX, against closed forms."""

import numpy as np
import pytest

from plumetrace.building.loading import load_building
from plumetrace.contam.engine import Injection, run_transport
from plumetrace.errors import InputError
from plumetrace.simulation.planning import conditions
from plumetrace.simulation.rooms import join_room

DENSITY = 1.2041
STILL = "weather: {temperature_c: 20, wind_speed_m_s: 0}\n"
TWO_ROOMS = STILL + "zones: [{name: a, box: [0, 0, 4, 4]}, {name: b, box: [4, 0, 8, 4]}]\n"
FAN = "exhaust_fans: [{zone: b, flow_m3_h: 360}]\n"
TOWER = """weather: {temperature_c: 0, wind_speed_m_s: 0}
levels: [{name: low, height_m: 3}, {name: high, height_m: 3}, {name: top}]
zones: [{name: a, box: [0, 0, 4, 4]}, {name: b, level: high, box: [2, 0, 6, 4]}]
"""


def density(celsius):
    return 101325 / (287.055 * (273.15 + celsius))


@pytest.mark.parametrize("efficiency", [0, 0.4])
def test_an_air_handler_recirculates_what_its_filter_lets_through(load, efficiency):
    grilles = "[{zone: a, flow_m3_h: 360}, {zone: b, flow_m3_h: 360}]"
    building = load(
        f"{TWO_ROOMS}air_handlers: [{{name: main, outdoor_air_fraction: 0.25, "
        f"filter_efficiency: {efficiency}, supplies: {grilles}, returns: {grilles}}}]"
    )
    result = run_transport(building.project, conditions(building), [Injection(1, 0.6, 100)], 600, [100])
    in_a, in_b = result.mass_fraction[0, :2, 0]
    assert result.airflow.outdoor_air_kg_s == pytest.approx(0.25 * 0.2 * DENSITY, rel=1e-5)
    assert in_a - in_b == pytest.approx(1e-3 / (0.1 * DENSITY), rel=1e-5)
    assert in_b == pytest.approx(0.75 * (1 - efficiency) * (in_a + in_b) / 2, rel=1e-5)


def test_air_handlers_make_up_with_outdoor_air_what_does_not_return(load, airflow):
    building = load(f"""{TWO_ROOMS}{FAN}leakage: {{outer_walls_cm2_m2: 2}}
air_handlers:
  - {{name: one, outdoor_air_fraction: 0.1, supplies: [{{zone: a, flow_m3_h: 360}}],
     returns: [{{zone: a, flow_m3_h: 180}}]}}
  - {{name: two, outdoor_air_fraction: 0.5, supplies: [{{zone: b, flow_m3_h: 720}}],
     returns: [{{zone: b, flow_m3_h: 720}}]}}
""")
    m3_h = airflow(building).path_flows_kg_s[-11:, 0] * 3600 / DENSITY
    # Supply, return, recirculation, intake and exhaust of each, and then the fan.
    np.testing.assert_allclose(m3_h, [360, 180, 180, 180, 0, 720, 720, 360, 360, 360, 360], atol=1e-2)


def test_a_fan_draws_through_closed_doors_by_their_leakage(load, airflow):
    building = load(f"""{TWO_ROOMS}{FAN}openings:
  - {{kind: door, between: [outside, b], at: [8, 1], closed: true}}
  - {{kind: window, between: [outside, b], at: [8, 3], closed: true, leakage_cm2: 60}}
""")
    np.testing.assert_allclose(
        airflow(building).path_flows_kg_s[:, 0] / (0.1 * DENSITY), [0.25, 0.75, 1], rtol=1e-3
    )
    assert building.ports[0].centre == (8, 1, 0.01)  # Under the door.
    assert "No air flows through a" in building.warnings[0]


def test_a_leak_passes_its_area_at_four_pascals(load, airflow):
    """In series with an open window, which takes none of the wind's pressure."""
    across_pa = 0.36 * 0.5 * DENSITY * 0.6 * np.log((1.248 + 0.769 + 0.717) / (1.248 - 0.703))
    building = load(f"""
weather: {{temperature_c: 20, wind_speed_m_s: {(4 / across_pa) ** 0.5}, wind_from_deg: 180}}
zones: [{{name: a, box: [0, 0, 4, 4]}}]
openings:
  - {{kind: window, between: [outside, a], at: [2, 0], closed: true, leakage_cm2: 50}}
  - {{kind: window, between: [a, outside], at: [2, 4]}}
""")
    assert airflow(building).outdoor_air_kg_s == pytest.approx(50e-4 * (2 * DENSITY * 4) ** 0.5, rel=2e-3)


def test_walls_leak_by_their_area(load, airflow):
    rooms = STILL + "zones: [{name: b, boxes: [[0, 0, 6, 2], [0, 2, 2, 4]]}]\n"
    building = load(rooms + FAN + "leakage: {outer_walls_cm2_m2: 2}")
    joined = join_room(building, building.zone("b"), airflow(building))
    walls = [vent for vent in joined.room.vents if vent.size[2]]
    assert len(walls) == 6
    for vent in walls:
        assert vent.inflow_m3_s == pytest.approx(0.1 * max(vent.size[:2]) / 20, rel=2e-3)


def test_warm_air_rises_up_a_stair_as_the_stack_formula_says(load, airflow):
    building = load(f"""{TOWER}indoor_temperature_c: 20
stairs: [{{between: [b, a], at: [3, 2]}}]
openings:
  - {{kind: window, between: [outside, a], at: [0, 2], width_m: 0.2, height_m: 0.2}}
  - {{kind: window, between: [b, outside], at: [6, 2], width_m: 0.2, height_m: 0.2}}
""")
    cold, warm = density(0), density(20)
    stack_pa = (cold - warm) * 9.8055 * 3
    expected = 0.6 * 0.04 * np.sqrt(2 * stack_pa / (1 / cold + 1 / warm))
    np.testing.assert_allclose(airflow(building).path_flows_kg_s.sum(axis=1), expected, rtol=0.03)
    assert [port.centre for port in building.ports] == [(3, 2, 3), (3, 2, 0)]


def test_floors_leak_where_rooms_overlap(load, airflow):
    building = load(TOWER + FAN + "leakage: {outer_walls_cm2_m2: 1, floors_cm2_m2: 5}")
    below, above = (port for port in building.ports if 0 not in (port.zone, port.beyond))
    assert (below.centre, above.centre, below.size) == ((3, 2, 3), (3, 2, 0), (2, 4, 0))
    assert airflow(building).path_flows_kg_s[below.path - 1, 0] > 0.01


def test_rooms_at_different_temperatures_trade_air_through_a_door(load, airflow):
    building = load(
        TWO_ROOMS.replace("name: b,", "name: b, temperature_c: 24,")
        + "openings: [{kind: door, between: [a, b], at: [4, 2]}]"
    )
    flows, cool, warm = airflow(building), density(20), density(24)
    each_way = 0.6 / 3 * np.sqrt((cool + warm) / 2 * (cool - warm) * 9.8055 * 2**3)
    np.testing.assert_allclose(abs(flows.path_flows_kg_s[0]), each_way, rtol=0.02)
    low, high = sorted(join_room(building, building.zone("b"), flows).room.vents, key=lambda v: v.centre[2])
    assert low.inflow_m3_s > 0 > high.inflow_m3_s


def test_the_clinics_rooms_balance_their_vents(examples, airflow):
    clinic = load_building(examples / "clinic.yaml")
    flows = airflow(clinic)
    for name in ("waiting", "surgery", "office"):
        inflows = [vent.inflow_m3_s for vent in join_room(clinic, clinic.zone(name), flows).room.vents]
        assert abs(sum(inflows)) < 1e-5 * max(inflows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO_ROOMS + FAN, "360 m³/h of air has no way into b"),
        (TWO_ROOMS + "exhaust_fans: [{zone: a, flow_m3_h: 9, at: [5, 1]}]", "not in 'a'"),
        (TWO_ROOMS + "stairs: [{between: [a, b], at: [4, 2]}]", "joins a level to the next"),
        (TOWER + "stairs: [{between: [a, b], at: [1, 2]}]", "not in 'b'"),
        (TWO_ROOMS + "openings: [{kind: open, between: [a, b], at: [4, 2], closed: true}]", "can be closed"),
        (TWO_ROOMS + "air_handlers: [{name: m, outdoor_air_fraction: 30, supplies: []}]", "at most 1"),
        (TWO_ROOMS + "schedules: {day: monday}", "is for a CONTAM project"),
        (STILL + "zones: [{name: a, boxes: [[0, 0, 1, 1], [1, 1, 2, 2]]}]", "do not join"),
    ],
    ids=lambda value: value[-24:],
)
def test_impossible_ventilation_is_refused(load, text, message):
    with pytest.raises(InputError, match=rf"line \d+: .*{message}"):
        load(text)
