import numpy as np
import pytest
import yaml

import plumetrace
from plumetrace.building.loading import load_building
from plumetrace.contam.engine import Airflow
from plumetrace.simulation.planning import default_timeline, make_plan


@pytest.fixture
def changed(flat_file, tmp_path):
    def write(**changes):
        flat = yaml.safe_load(flat_file.read_text())
        flat["weather"] |= changes.pop("weather", {})
        (tmp_path / "flat.yaml").write_text(yaml.safe_dump(flat | changes))
        return tmp_path / "flat.yaml"

    return write


def test_the_default_winds_are_20_percent_and_15_degrees_about_the_weather(flat_file):
    winds = make_plan(load_building(flat_file)).winds
    assert winds.speed_range_m_s == pytest.approx((1.6, 2.4))
    assert winds.directions_deg == (245, 252.5, 260, 267.5, 275)
    assert winds.nominal == (0, 2)


@pytest.mark.parametrize(("own", "given", "covered"), [(5, [350, 20], (-10, 20)), (260, [0, 360], (80, 440))])
def test_direction_ranges_may_cross_north(changed, own, given, covered):
    winds = make_plan(
        load_building(changed(weather={"wind_from_deg": own, "wind_from_range_deg": given}))
    ).winds
    assert (winds.directions_deg[0], winds.directions_deg[-1]) == covered
    assert winds.directions_deg[winds.nominal[1]] == own


@pytest.mark.parametrize("weather", [{"wind_from_range_deg": [275, 245]}, {"wind_speed_range_m_s": [3, 4]}])
def test_a_range_must_hold_the_weather(changed, weather):
    with pytest.raises(plumetrace.InputError, match=r"line \d+.*must hold"):
        load_building(changed(weather=weather))


def test_fans_and_wind_together_need_several_speeds(shared, tmp_path):
    path = tmp_path / "office.yaml"
    path.write_text(f"contam: {shared / 'contam' / 'Office_Medium.prj'}\nweather: {{wind_speed_m_s: 6}}\n")
    winds = make_plan(load_building(path)).winds
    assert (winds.rescales_time, winds.speeds_m_s) == (False, pytest.approx((4.8, 6, 7.2)))


def test_the_horizon_follows_the_air_change_rate_unless_it_is_given(changed):
    def horizon_s(**changes):
        return make_plan(load_building(changed(**changes))).timeline.horizon_s

    slow, slower = (horizon_s(weather={"wind_speed_m_s": speed}) for speed in (0.6, 0.3))
    assert slower == pytest.approx(2 * slow, rel=0.01)
    assert horizon_s(horizon_s=900) == 900


def test_the_horizon_counts_outdoor_air_that_comes_by_duct(flat_file):
    """900 kg of air. A duct brings 1 kg/s from outside, and it leaves by a path."""
    path, ducts = (np.array([[1.0, 0]]), np.array([[1, 0]])), (np.array([0, 1]), np.array([-1.0, 1]))
    airflow = Airflow(*path, np.array([900.0]), np.array([1.2]), 1.2, *ducts)
    assert default_timeline(load_building(flat_file), airflow).horizon_s == 5 * 900


def test_check_names_the_zones_that_no_sensor_would_see(changed):
    upwind_only = changed(sensors=[{"name": "bedroom", "zone": "bedroom"}])
    assert plumetrace.check(upwind_only).warnings == ["A release would go unseen by every sensor in: study."]
    assert plumetrace.check(changed(sensors=[{"name": "study", "zone": "study"}])).warnings == []
