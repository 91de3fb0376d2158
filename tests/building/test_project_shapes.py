import numpy as np
import pytest

from plumetrace.building.loading import load_building
from plumetrace.contam.filters import add_filter
from plumetrace.errors import InputError
from plumetrace.simulation.checking import check_building
from plumetrace.simulation.rooms import join_room


def places(building, path):
    return [(port.centre, port.size) for port in building.ports if port.path == path]


def reasons(building):
    return {zone.id: zone.well_mixed_because for zone in building.zones if not zone.shape}


def set_volumes(project, *volumes_m3):
    for zone, volume in zip(project.rooms, volumes_m3, strict=True):
        zone.update(volume=volume)


def test_rooms_and_paths_are_where_they_are_drawn(load_sketched):
    building = load_sketched()
    assert sorted(building.zone("hall").shape.boxes) == [(0, 0, 6, 8), (6, 0, 10, 4)]
    assert building.zone("office").shape.boxes == ((6, 4, 10, 8),)
    assert places(building, 1) == [((0, 6, 1.5), (0, 1, 1))]
    assert places(building, 2) == [((8, 4, 1), (0.9, 0, 2))] * 2
    assert places(building, 4) == [((14, 2, 1.5), (0, 4, 3))]  # Leaks spread over their wall.
    assert [places(building, path)[0][0] for path in (5, 6)] == [(9, 7, 3), (2, 3, 3)]
    assert [opening.kind for opening in building.openings] == ["window", "door", "door"]


def test_a_supply_that_the_engine_would_leave_out_is_refused(sketched, load_sketched):
    sketched.add("paths", " ".join(sketched.sections["paths"][4].fields[1:]))
    with pytest.raises(InputError, match="listed after its air handler's own paths"):
        load_sketched()


def test_an_unstated_scale_is_found_from_the_volumes(sketched, load_sketched):
    set_volumes(sketched, 48, 12, 12)
    building = load_sketched()
    assert building.zone("office").shape.boxes == ((3, 2, 5, 4),)
    assert places(building, 1)[0][0] == (0, 3, 1.5)
    assert "a sketchpad cell of 0.5 m" in building.warnings[0]


def test_a_drawing_that_is_not_to_scale_gives_no_shapes(sketched, load_sketched):
    set_volumes(sketched, 100, 100, 10)
    building = load_sketched()
    assert not any(zone.floor for zone in building.zones)
    assert "not drawn to scale: hall, office, store" in check_building(building).warnings[0]


def test_one_room_that_misses_its_volume_stays_well_mixed(sketched, load_sketched):
    set_volumes(sketched, 192, 45, 70)
    building = load_sketched()
    assert reasons(building) == {"store": "its drawn area times its level's height is not its volume"}
    assert building.zone("office").shape.height_m == pytest.approx(45 / 16)


def test_rooms_that_cfd_cannot_be_joined_to_stay_well_mixed(sketched, load_sketched):
    sketched.sections["paths"][4].update(filter=add_filter(sketched, 0.5))
    sketched.rooms[2].update(flags=2)
    found = reasons(load_sketched())
    assert (list(found), "filters" in found["office"]) == (["office", "store"], True)
    assert "pressure is fixed" in found["store"]


@pytest.mark.parametrize(("choice", "shaped"), [("[office, 3]", ["office", "store"]), ("none", [])])
def test_the_file_chooses_the_rooms_that_get_cfd(load_sketched, choice, shaped):
    building = load_sketched(f"cfd: {choice}")
    assert [zone.id for zone in building.zones if zone.shape] == shaped
    assert all(zone.floor for zone in building.zones)


def test_a_given_shape_holds_the_projects_volume_and_its_icons(sketched, load_sketched):
    set_volumes(sketched, 100, 100, 10)
    building = load_sketched("zones: [{name: office, box: [0, 0, 8, 5]}]")
    assert building.zone("office").shape.height_m == 2.5
    assert places(building, 2)[0][0] == (4, 0, 1)
    assert places(building, 5)[0][0] == (6, 3.75, 2.5)
    assert "make it 25.00 m high" in load_sketched("zones: [{name: office, box: [0, 0, 2, 2]}]").warnings[0]


def test_diffusers_and_paths_can_be_moved(load_sketched, airflow):
    building = load_sketched("""
diffusers:
  - {zone: office, kind: supply, at: [7, 5], size_m: 0.4}
  - {zone: office, kind: supply, at: [7, 7], size_m: 0.4}
paths: [{number: 1, at: [0, 2]}]
""")
    assert places(building, 1)[0][0] == (0, 2, 1.5)
    joined = join_room(building, building.zone("office"), airflow(building))
    supplies = {vent.centre: vent.inflow_m3_s * joined.density_kg_m3 for vent in joined.room.vents}
    assert (supplies[7, 5, 3], supplies[7, 7, 3]) == pytest.approx((0.1, 0.1))


def test_the_file_sets_temperatures_sources_and_the_moment(sketched, load_sketched, airflow):
    sketched.add("day schedules", "3 0 1 0 evening", "00:00:00 1", "18:00:00 0.5", "24:00:00 0.5")
    sketched.sections["paths"][4].update(
        schedule=sketched.add("week schedules", "1 0 w", "1 " * 6 + "2 " * 6)
    )
    building = load_sketched("""
zones: [{name: store, temperature_c: 5, can_release: false}]
schedules: {day: Sat, time: 19:30}
""")
    flows = airflow(building)
    assert [zone.id for zone in building.release_zones] == ["hall", "office"]
    assert flows.zone_density_kg_m3[2] == pytest.approx(101325 / 287.055 / 278.15, rel=1e-3)
    assert flows.path_flows_kg_s[4, 0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zones: [{name: ofice}]", "Did you mean 'office'"),
        ("cfd: [attic]", "no zone 'attic'"),
        ("cfd: some", "auto, all, none or a list"),
        ("diffusers: [{zone: store, kind: supply, at: [11, 1]}]", "has no supply"),
        ("diffusers: [{zone: hall, kind: return, at: [8, 6]}]", "not in 'hall'"),
        ("paths: [{number: 99, at: [0, 0]}]", "no path 99"),
        ("schedules: {time: 25:00}", "00:00 to 23:59"),
        ("stairs: []", "gives the stairs"),
    ],
)
def test_a_wrong_correction_is_named_with_its_line(load_sketched, text, message):
    with pytest.raises(InputError, match=rf"site\.yaml, line 2: .*{message}"):
        load_sketched(text)


@pytest.mark.parametrize(
    ("name", "zones", "shaped"),
    [
        ("DetachedHouse_withDimensions", 10, 0),
        ("Hotel_Small", 67, 0),
        ("Office_Small", 7, 6),
        ("Retail_StandAlone", 6, 6),
        ("ant_example", 7, 0),
        ("demo1c", 7, 5),
        ("reg_solverContTrace-mz-MH-trans-3day", 14, 0),
    ],
)
def test_real_projects_pass_the_check(shared, name, zones, shaped):
    checked = check_building(load_building(shared / "contam" / f"{name}.prj")).zones
    assert (len(checked), sum(zone.has_shape for zone in checked)) == (zones, shaped)
    assert all(zone.has_shape != bool(zone.well_mixed_because) for zone in checked)


@pytest.mark.parametrize("name", ["Office_Small", "Office_Medium", "Retail_StandAlone"])
def test_every_real_room_holds_its_air_and_balances_its_vents(shared, load, airflow, name):
    building = load(f"contam: {shared}/contam/{name}.prj\ncfd: all\nweather: {{wind_speed_m_s: 4}}")
    flows, rooms = airflow(building), [zone for zone in building.zones if zone.shape]
    assert any(len(zone.shape.boxes) > 1 for zone in rooms)
    for zone in rooms:
        assert zone.shape.area_m2 * zone.shape.height_m == pytest.approx(zone.volume_m3, rel=1e-4)
        inflows = np.array([vent.inflow_m3_s for vent in join_room(building, zone, flows).room.vents])
        assert abs(inflows.sum()) < 1e-4 * inflows.max()
