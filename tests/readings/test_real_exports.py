import pytest

from plumetrace.errors import InputError
from plumetrace.readings.loading import load_readings
from plumetrace.readings.options import LogOptions


@pytest.fixture
def load(shared, building_with):
    def one_column(file, column, **options):
        building = building_with({"name": "probe", "columns": [column]})
        return load_readings(shared / "readings" / file, building, LogOptions(**options))

    return one_column


def test_aranet(load, pairs):
    readings = load("aranet4_2022.csv", "Carbon dioxide")
    assert pairs(readings)["probe"][:4] == [(0, 1459), (120, 507), (240, 483), (359, 1073)]
    assert readings.clock(readings.series["probe"].times_s[-1]) == "2022-10-20T22:13:24"


def test_a_log_in_per_cent_that_does_not_say_so(load, pairs):
    arguments = "fsri_house_exp02.csv", "Basement Carbon Dioxide 1.22 m Above Floor"
    assert pairs(load(*arguments, units="%"))["probe"][:2] == [(-169, -300), (-168, -200)]
    assert any("--units" in warning for warning in load(*arguments).warnings)


def test_padded_columns(load, pairs):
    series = pairs(load("nist_helium_3600_LC_SLV.csv", "Sensor #7", units="%"))["probe"]
    assert (series[2], series[-1]) == ((121, 11_500), (3480, 446_600))


@pytest.mark.parametrize("column", ["Temp", "RH", "RH, % (LGR S/N: 10173910, SEN S/N: 10173910)", "Batt"])
def test_hobo_has_no_gas(load, column):
    with pytest.raises(InputError, match="is not a concentration of the gas"):
        load("hobo_U23-001_HOBOware.csv", column)


def test_hobo_with_a_gas_channel(shared, read, pairs):
    text = (shared / "readings" / "hobo_U23-001_HOBOware.csv").read_text("utf-8").replace("RH, %", "CO2, ppm")
    readings = read(text, [{"name": "probe", "columns": ["CO2"]}])
    assert pairs(readings)["probe"][:2] == [(0, 79.64), (3600, 78.928)]
    assert readings.clock(0) == "2017-01-13T01:00:00-08:00"
