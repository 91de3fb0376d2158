"""The default answer in a building that is not as drawn. Truths come from ContamX, on edited files."""

import csv

import numpy as np
import pytest
import yaml

import plumetrace
from plumetrace import InputError, Readings
from plumetrace.cluster.startup import ray_session
from plumetrace.evaluation.ordinary import as_bought
from plumetrace.report.wording import reasons, verdict

TIMES_S = np.arange(0, 900.0, 30)
DAYS_ONLY = {
    "methods": [],
    "dbm": {"enabled": False},
    "forecaster": {"enabled": False},
    "simulation": {"design_points": 8, "held_out_points": 32, "airflows": 4},
}


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ordinary")
    (folder / "settings.yaml").write_text(yaml.safe_dump(DAYS_ONLY))

    def build(path):
        plumetrace.build(path, store=folder / "store", settings=folder / "settings.yaml", workers=1)
        return folder / "store"

    with ray_session():
        yield build


@pytest.fixture(scope="module")
def clinic(examples, tmp_path_factory):
    """Writes the clinic, well mixed, with the given openings shut and other keys changed."""

    def write(shut=(), **changes):
        drawn = yaml.safe_load((examples / "clinic.yaml").read_text()) | {"cfd": "none"} | changes
        for index in shut:
            drawn["openings"][index]["closed"] = True
        path = tmp_path_factory.mktemp("clinic") / "clinic.yaml"
        path.write_text(yaml.safe_dump(drawn))
        return path

    return write


@pytest.fixture(scope="module")
def store(build, clinic):
    return build(clinic())


@pytest.fixture(scope="module")
def gas(clinic):
    def gas(zone, path=None, **release):
        release = {"rate_g_s": 0.1, "start_s": 140, "duration_s": 400} | release
        series = plumetrace.simulate(path or clinic(), zone, times_s=TIMES_S, **release).series
        return np.array([own.ppm for own in series.values()])

    return gas


@pytest.fixture(scope="module")
def localize(store):
    def localize(ppm, names=("waiting", "surgery", "toilet", "landing", "office"), **options):
        columns = dict(zip(names, as_bought(ppm, np.random.default_rng(0)), strict=True))
        return plumetrace.localize("clinic", Readings.from_columns(TIMES_S, columns), store=store, **options)

    return localize


def holds(interval, value):
    return interval.low <= value <= interval.high


def test_a_door_that_is_shut_against_the_file_is_inferred(localize, gas, clinic):
    answer = localize(gas("waiting", clinic(shut=[1], sensor_defaults={"lag_s": 15})))
    assert (answer.status, answer.zones[0].zone) == ("located", "waiting")
    assert [(found.name, found.state) for found in answer.inferred] == [("waiting:surgery", "closed")]
    assert holds(answer.release.rate_g_s, 0.1) and holds(answer.release.start_s, 140)


def test_what_is_known_is_used_and_not_reported_back(localize, gas, clinic):
    ppm = gas("waiting", clinic(shut=[1]))
    told, misled = localize(ppm, closed=["surgery"]), localize(ppm, open="surgery")
    assert (told.zones[0].zone, told.inferred) == ("waiting", [])
    assert told.unmodelled_probability <= misled.unmodelled_probability
    assert told.forecast.zones["surgery"].median != misled.forecast.zones["surgery"].median


def test_a_fan_known_to_be_off_changes_where_the_gas_goes(localize, gas, clinic):
    ppm = gas("surgery", clinic(air_handlers=[]))
    off, unsaid = (localize(ppm[:2], ("waiting", "surgery"), **known) for known in ({"off": ["main"]}, {}))
    assert off.zones[0].zone == unsaid.zones[0].zone == "surgery"
    assert off.forecast.zones["office"].median[0] < 0.1 * off.forecast.zones["surgery"].median[0]
    assert off.forecast.zones["surgery"].low[-1] > unsaid.forecast.zones["surgery"].low[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"open": "surgery", "closed": "waiting:surgery"}, "both open and closed"),
        ({"off": "mian"}, "Did you mean 'main'"),
        ({"closed": "surgery", "method": "exact"}, "need the sampled days"),
    ],
)
def test_knowledge_that_cannot_be_used_is_refused(localize, gas, options, message):
    with pytest.raises(InputError, match=message):
        localize(gas("waiting"), **options)


@pytest.mark.parametrize(("trend", "steps"), [("growing", range(1, 7)), ("dying", range(6, 0, -1))])
def test_a_rate_that_changes_is_located_and_named(localize, gas, trend, steps):
    rates = 0.01 * np.square(steps)
    ppm = sum(
        gas("office", rate_g_s=rate, start_s=100 + 100 * n, duration_s=100) for n, rate in enumerate(rates)
    )
    answer = localize(ppm)
    assert (answer.status, answer.zones[0].zone) == ("located", "office")
    assert answer.release.trend[trend] > 0.5
    assert holds(answer.release.rate_g_s, rates.mean())


def test_a_burst_is_located_and_its_mass_found(localize, gas):
    release = localize(gas("surgery", rate_g_s=2, duration_s=10)).release
    assert release.duration_s.median < 60
    assert release.rate_g_s.median * release.duration_s.median == pytest.approx(20, rel=0.5)


@pytest.mark.parametrize("gain", [0, 0.2, 3])
def test_one_odd_sensor_does_not_overturn_the_rest(localize, gas, gain):
    ppm = gas("surgery")
    ppm[3] *= gain
    answer = localize(ppm)
    assert (answer.status, answer.zones[0].zone) == ("located", "surgery")


def test_readings_that_no_day_explains_still_rank_where_gas_showed_first(localize):
    ppm = np.zeros((5, len(TIMES_S)))
    ppm[2] = (TIMES_S > 200) * (60 + 55 * np.sign(np.sin(TIMES_S / 40)))
    answer = localize(ppm)
    assert (answer.status, answer.zones[0].zone, answer.first_gas[0].zone) == ("poor_fit", "toilet", "toilet")
    assert answer.zones[1].zone == "waiting" and answer.zones[0].probability < 0.99


def test_sources_in_two_rooms_are_both_found_with_their_own_releases(localize, gas):
    answer = localize(gas("surgery") + gas("office", rate_g_s=0.05, start_s=350, duration_s=300))
    assert {zone.zone for zone in answer.releasing if zone.probability > 0.5} == {"surgery", "office"}
    assert (answer.status, answer.zones[0].zone) == ("located", "surgery")
    assert answer.count["2"] > 0.8 and holds(answer.release.rate_g_s, 0.1)
    (other,) = answer.other_releases
    assert other.zone == "office" and holds(other.release.rate_g_s, 0.05)
    assert other.release.start_s.median == pytest.approx(350, abs=40)
    assert "more than one source: in surgery (" in verdict(answer)


def test_being_told_of_one_source_rules_out_a_second(localize, gas):
    answer = localize(gas("surgery") + gas("office", rate_g_s=0.05, start_s=350), sources=1)
    assert answer.other_releases == [] and sum(zone.probability for zone in answer.releasing) < 1.001


@pytest.mark.parametrize("way", ["outside", "main/intake"])
def test_gas_from_outdoors_is_not_blamed_on_a_room(localize, gas, way, tmp_path):
    answer = localize(gas(way), report=tmp_path / "answer.png")
    assert (answer.status, answer.zones[0].zone, answer.position) == ("located", "outside", None)
    assert answer.releasing[0].probability > 0.8 and holds(answer.release.rate_g_s, 0.1)
    assert answer.release.rate_g_s.high > 1.35 * answer.release.rate_g_s.low, "the air drawn in is not known"
    assert {way.intake for way in answer.ways_in} == {None, "main"}
    assert "Opening windows or taking in more outdoor air could make it worse." in reasons(answer)[-1]


def test_an_indoor_answer_lists_only_rooms_in_zones(localize, gas):
    answer = localize(gas("landing"))
    assert {zone.zone for zone in answer.zones} == {"waiting", "surgery", "toilet", "landing", "office"}
    assert {zone.zone: zone.probability for zone in answer.releasing}["outside"] < 0.01


@pytest.fixture(scope="module")
def ducted(build, clinic):
    """Asks about a release in a clinic with a pilot flame, and sensors in its ducts and on its roof."""
    places = {"back": "main/return", "supply": "main/supply", "roof": "outside", "surgery": "surgery"}
    path = clinic(
        name="ducted",
        sensors=[{"name": name, "zone": zone} for name, zone in places.items()],
        constant_sources=[{"zone": "surgery", "rate_g_s": 0.002}],
    )
    store = build(path)

    def ask(zone, rate_g_s=0.1, **options):
        release = {"rate_g_s": rate_g_s, "start_s": 200, "duration_s": 400, "times_s": TIMES_S}
        readings = plumetrace.simulate(path, zone, **release, ordinary=True, seed=3)
        return readings, plumetrace.localize("ducted", readings, store=store, **options)

    return ask


def test_a_constant_source_is_not_found_anew_but_a_leak_beside_it_is(ducted):
    readings, answer = ducted("surgery", 0)
    assert readings.series["surgery"].ppm.mean() > 10
    assert answer.status == "no_release"
    answer = ducted("surgery")[1]
    assert (answer.status, answer.zones[0].zone) == ("located", "surgery") and holds(
        answer.release.rate_g_s, 0.1
    )
    assert answer.forecast.zones["surgery"].low[-1] > 3


@pytest.mark.parametrize(("way", "intake"), [("outside", None), ("main/intake", "main")])
def test_a_sensor_outdoors_tells_a_cloud_from_exhaust_at_an_intake(ducted, way, intake, tmp_path):
    answer = ducted(way, report=tmp_path / "answer.html")[1]
    assert (answer.zones[0].zone, answer.ways_in[0].intake) == ("outside", intake)
    assert answer.ways_in[0].probability > 0.9
    assert "Gas from outside" in (tmp_path / "answer.html").read_text()


def test_a_sensor_in_the_return_points_to_the_rooms_that_it_draws_from(ducted):
    answer = ducted("waiting")[1]
    assert answer.first_gas[0].sensor == "back"
    assert answer.status == "located"
    assert {zone.zone for zone in answer.zones[:2]} == {"waiting", "landing"}


def test_fresh_ordinary_days_are_located_with_honest_rates(store):
    result = plumetrace.evaluate("clinic", store=store, ordinary=True, incidents=25, seed=1)
    figures = result["methods"][result["method"]]
    assert figures["zone_accuracy"] >= 0.92 and figures["confidently_wrong"] == 0
    assert figures["rate_coverage"] >= 0.8 and figures["median_rate_span"] < 4
    assert figures["forecast_coverage"] >= 0.75
    assert set(result["baselines"]) == {"highest_reading", "first_to_rise"}


def test_burns_in_a_measured_house(build, shared):
    folder = shared / "measured" / "fsri-house"
    store, rows = build(folder / "building.yaml"), []
    for run in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        zones = plumetrace.localize("fsri-house", folder / "runs" / f"{run['run']}.csv", store=store).zones
        rank = [zone.zone for zone in zones].index(run["source_room"])
        ahead = sum(zone.probability for zone in zones[:rank])
        rows.append((rank == 0, ahead < 0.9, rank > 0 and zones[0].probability > 0.9))
    first, in_set, surely_wrong = np.sum(rows, axis=0)
    assert (first >= 9, in_set >= 12, surely_wrong <= 1) == (True, True, True), (first, in_set, surely_wrong)
