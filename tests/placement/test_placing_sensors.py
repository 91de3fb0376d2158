import json
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

import plumetrace
from plumetrace import InputError
from plumetrace.building.document import Document
from plumetrace.building.loading import load_building
from plumetrace.building.model import Sensor
from plumetrace.forward.days import sensor_rows
from plumetrace.placement import objectives
from plumetrace.placement.candidates import candidates
from plumetrace.placement.detection import zone_delays_s
from plumetrace.placement.on_days import zones_on_days
from plumetrace.placement.proposal import Benefit, Proposal, Wishes
from plumetrace.placement.scenarios import CIRCUMSTANCES, PLACE, ZoneAsDrawn
from plumetrace.placement.search import choose
from plumetrace.placement.writing import as_yaml, file_entries


def proposal_of(entries, kept=0):
    point = Benefit(
        count=1, added=entries[-1]["name"], detected=1, detection_s=1, right_zone=1, position_error_m=None
    )
    fixed = {"building": "b", "version": "v", "objective": "detection", "unseen_zones": [], "warnings": []}
    return Proposal(sensors=entries, kept=kept, window_s=60, curve=[point], **fixed)


def with_sensors(flat_file, path, sensors_yaml, **changes):
    rest = yaml.safe_load(flat_file.read_text()) | changes
    del rest["sensors"]
    path.write_text(yaml.safe_dump(rest) + sensors_yaml)
    return path


@pytest.mark.parametrize("draw_up", [objectives.detection, objectives.localization])
def test_the_chosen_pair_is_the_best_of_all_pairs(flat_version, draw_up):
    sensors = candidates(flat_version.building, Wishes(count=2))
    costs, offered = draw_up(flat_version, sensors, np.random.default_rng(0)).costs, range(len(sensors))
    pairs = {pair: costs([pair[0]], [pair[1]]).item() for pair in combinations(offered, 2)}
    chosen = tuple(sorted(choose(costs, [], list(offered), 2)))
    assert pairs[chosen] == pytest.approx(min(pairs.values()), rel=1e-4)


def test_delays_match_a_direct_simulation_with_a_slow_and_a_dull_sensor(flat_version, flat_file, tmp_path):
    entries = [
        {"name": "wall", "zone": "bedroom", "at": [1.25, 0.1, 1.5]},
        {"name": "plain", "zone": "study"},
        {"name": "slow", "zone": "study", "lag_s": 200},
        {"name": "dull", "zone": "study", "detection_limit_ppm": 20},
        {"name": "deaf", "zone": "study", "detection_limit_ppm": 1e5},
    ]
    path = with_sensors(flat_file, tmp_path / "flat.yaml", yaml.safe_dump({"sensors": entries}))
    sensors = list(load_building(path).sensors)
    zone = ZoneAsDrawn(flat_version, flat_version.building.zone("bedroom"), sensors)
    state = zone.draw(1, np.random.default_rng(0))
    state[:, CIRCUMSTANCES] = np.log(0.2), 0, np.log(300), 2, 260
    state[:, PLACE] = 3 / 5, 3 / 4
    zone.draw = lambda *_: state
    found = zone_delays_s(zone, len(sensors), 1, None)[:, 0]

    times = np.arange(1.0, 601)
    series = plumetrace.simulate(path, "bedroom", [(3, 3)], times_s=times).series
    limits = [sensor.detection_limit_ppm or np.expm1(4 * 0.05) for sensor in sensors]
    expected = [
        times[series[s.name].ppm > limit].min(initial=600) for s, limit in zip(sensors, limits, strict=True)
    ]
    assert len(set(expected)) == len(sensors)
    assert found == pytest.approx(expected, abs=3, rel=0.05)


def test_on_days_a_sensor_upwind_sees_gas_sometimes_and_a_wall_sensor_errs_more(flat_version, flat_as_drawn):
    sensors, rng = list(flat_version.building.sensors), np.random.default_rng(0)
    # The last zone is the study, which is downwind of the first sensor on all but a few days.
    seen = [
        np.mean(np.split(objectives.detection(version, sensors, rng).delays_s[0], 2)[1] < 600)
        for version in (flat_as_drawn, flat_version)
    ]
    assert seen[0] == 0
    assert 0.1 < seen[1] < 0.6
    *_, study = zones_on_days(flat_version, sensors)
    _, average, wall = np.median(study.lasting_errors(study.draw(50, rng), rng), axis=0)
    assert wall > 2 * average > 0


def test_ducts_are_offered_and_the_output_loads(examples, tmp_path):
    building = load_building(examples / "office.yaml")
    ducts = [name for fan in building.fans for name in fan.duct_zones]
    wishes = Wishes(count=1, avoid=(*(zone.id for zone in building.zones), ducts[1]))
    (offered,) = candidates(building, wishes, with_ducts=True)
    text = as_yaml(proposal_of(file_entries(building, [offered])))
    content = yaml.safe_load((examples / "office.yaml").read_text()) | yaml.safe_load(text)
    (tmp_path / "office.yaml").write_text(yaml.safe_dump(content))
    placed = load_building(tmp_path / "office.yaml")
    assert [sensor.zone for sensor in placed.sensors] == ducts[:1]
    assert sensor_rows(building.model_copy(update={"sensors": (offered,)})) == sensor_rows(placed)


def test_a_symmetric_room_gains_a_wall_sensor_and_the_output_loads(run, flat_store, flat_file, tmp_path):
    done = run("place-sensors", "flat", "--count", 1, "--keep", "--store", flat_store)
    assert done.returncode == 0, done.stderr
    *kept, new = load_building(with_sensors(flat_file, tmp_path / "flat.yaml", done.stdout)).sensors
    assert tuple(kept) == load_building(flat_file).sensors
    assert new.zone == "bedroom"
    assert new.at is not None
    assert "Right zone" in done.stdout


def test_json_has_a_curve_that_improves_and_names_the_blind_zones(run, flat_store):
    flags = [
        "--count",
        "1",
        "--objective",
        "detection",
        "--walls",
        "--avoid",
        "study",
        "--avoid",
        "hall",
        "--json",
    ]
    result = json.loads(run("place-sensors", "flat", "--store", flat_store, *flags).stdout)
    (sensor,) = result["sensors"]
    assert (sensor["zone"], len(sensor["at"])) == ("bedroom", 3)
    assert [point["count"] for point in result["curve"]] == [1, 2, 3, 4]
    times = [point["detection_s"] for point in result["curve"]]
    assert times == sorted(times, reverse=True)
    # On most days, though not on all, the wind blows from the bedroom to the study.
    assert 0.55 < result["curve"][0]["detected"] < 0.75
    assert result["unseen_zones"] == ["study"]


def test_every_place_can_be_filled_and_a_seed_repeats(flat_store):
    first, second = (
        plumetrace.place_sensors("flat", 1, store=flat_store, avoid=["bedroom", "study"]) for _ in range(2)
    )
    assert first == second
    assert (first.sensors, len(first.curve)) == ([{"name": "hall", "zone": "hall"}], 1)


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (0, {}, "count cannot be 0"),
        (12, {}, "11 free places"),
        (10, {"keep": True}, "9 free places"),
        (1, {"avoid": ["stuyd"]}, "Did you mean 'study'"),
        (1, {"objective": "speed"}, "'localization' or 'detection'"),
        (1, {"seed": -1}, "seed"),
    ],
)
def test_bad_wishes_are_refused(flat_store, count, options, message):
    with pytest.raises(InputError, match=message):
        plumetrace.place_sensors("flat", count, store=flat_store, **options)


def test_pasted_sensors_keep_their_traits_and_new_ones_are_like_most(flat_file, tmp_path):
    entries = [
        {"name": "HALL", "zone": "bedroom", "columns": ["hall-2"], "noise": 1e-5, "lag_s": 0},
        {"name": "b", "zone": "study", "background_ppm": 2},
        {"name": "c", "zone": "study", "at": [9, 3.9, 1.5]},
    ]
    defaults = {"sensor_defaults": {"lag_s": 30, "ceiling_ppm": 500}}
    path = with_sensors(flat_file, tmp_path / "flat.yaml", yaml.safe_dump({"sensors": entries}), **defaults)
    building = load_building(path)
    new = candidates(building, Wishes(count=1, keep=True))
    assert {(sensor.lag_s, sensor.ceiling_ppm, sensor.noise) for sensor in new} == {(30, 500, 0.05)}
    assert [sensor.name for sensor in new if sensor.zone == "hall"] == ["hall-3"]
    sensors = [*building.sensors, *new]
    text = as_yaml(proposal_of(file_entries(building, sensors), kept=3))
    assert list(load_building(with_sensors(flat_file, path, text, **defaults)).sensors) == sensors


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.text(st.sampled_from("a1 :,#'\"\\[]{}&*!|>%@?-~=<.é😀\ufeff\uffff"), min_size=1, max_size=8))
@example("null")
@example("<<")
@example("long name " * 30)
def test_any_name_survives_the_yaml(name):
    building = SimpleNamespace(sensor_noise=0.05, background_ppm=0, sensors=())
    entries = file_entries(building, [Sensor(name=name, zone=name, noise=0.05, columns=(name,))])
    read = Document(as_yaml(proposal_of(entries)), "pasted").data
    assert read == {"sensors": [{"name": name, "zone": name, "columns": [name]}]}
