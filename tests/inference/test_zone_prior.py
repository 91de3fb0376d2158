import numpy as np
import pytest

import plumetrace
from plumetrace import InputError, Readings
from plumetrace.inference.days import problem, weighing
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.observations.traces import Trace, make_traces
from plumetrace.inference.options import Options
from plumetrace.inference.parts import LocalParts
from plumetrace.inference.zone_prior import ZonePrior, with_floor
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Series


@pytest.fixture(scope="module")
def chances(flat_version):
    prior = ZonePrior(flat_version)
    return lambda readings: prior.probabilities(make_traces(flat_version.building, readings, None))


@pytest.fixture(scope="module")
def incidents(flat_file):
    """By release zone: at another rate and start than the building's, and read off the sample times."""
    options = {
        "rate_g_s": 0.5,
        "start_s": 1000,
        "times_s": np.arange(907, 1500, 45),
        "noise": 0.05,
        "seed": 1,
    }
    return [
        plumetrace.simulate(flat_file, zone, [at], **options)
        for zone, at in (("bedroom", (2, 1)), ("study", (8, 3)))
    ]


@pytest.mark.parametrize("zone", [0, 1])
def test_the_zone_gets_all_that_the_floor_leaves(chances, incidents, zone):
    found = chances(incidents[zone])
    assert found.sum() == pytest.approx(1)
    assert 0.9 < found[zone] <= 0.99


@pytest.mark.parametrize("zone", [0, 1])
def test_short_windows_missing_sensors_and_clocks_of_their_own(chances, incidents, zone):
    bedroom, study = (incidents[zone].series[name] for name in ("bedroom", "study"))
    some = {
        "bedroom": Series(bedroom.times_s[3:6:2], bedroom.ppm[3:6:2]),
        "study": Series(study.times_s[4:5], study.ppm[4:5]),
    }
    assert chances(Readings(some))[zone] > 0.9


def test_background_is_not_gas(flat_version):
    times_s, noise, bound = np.array([60.0, 120, 240]), np.full(3, 0.01), np.zeros(3, int)
    quiet, rising = (Trace(times_s, np.log1p(ppm), noise, bound, 420) for ppm in ([421] * 3, [440, 500, 560]))
    assert ZonePrior(flat_version).probabilities([quiet, rising, rising])[1] > 0.9


@pytest.mark.parametrize(("zones", "best", "others"), [(1, 1, None), (18, 0.83, 0.01), (250, 0.502, 0.002)])
def test_the_floor(zones, best, others):
    assert with_floor(np.eye(zones)[0]) == pytest.approx([best] + [others] * (zones - 1))


def test_as_a_prior_it_multiplies_the_odds_that_the_readings_leave(flat_version, incidents):
    """The study's sensor alone cannot tell its own gas from the bedroom's, which passes through."""
    readings = Readings({"study": incidents[0].series["study"]})

    class Leaning(LocalParts):
        def zone_prior(self, traces):
            return np.array([0.9, 0.1])

    localizer = Localizer(flat_version, Leaning(flat_version))
    answers = (
        localizer.localize(readings, Options(prior=prior, samples=400)).answer for prior in ("uniform", "dbm")
    )
    plain, leaning = ({zone.zone: zone.probability for zone in answer.zones} for answer in answers)
    assert 0.05 < plain["bedroom"] < 0.95
    assert 3 < (leaning["bedroom"] / leaning["study"]) / (plain["bedroom"] / plain["study"]) < 14


def test_by_default_it_steers_the_search_but_leaves_the_posterior(flat_version, incidents, monkeypatch):
    readings, scores, shares = Readings({"study": incidents[0].series["study"]}), [], []
    search = weighing.search
    monkeypatch.setattr(weighing, "search", lambda *given: scores.append(given[1]) or search(*given))
    for chances in ([0.99, 0.01], [0.01, 0.99]):
        monkeypatch.setattr(problem, "zone_chances", lambda *_, chances=chances: np.array(chances))
        answer = Localizer(flat_version).localize(readings, Options(samples=3000)).answer
        shares.append(next(zone.probability for zone in answer.zones if zone.zone == "bedroom"))
    assert (scores[0] - scores[1])[0] == pytest.approx(np.log(99))
    assert shares[0] == pytest.approx(shares[1], abs=0.06)


def test_a_version_without_it_says_what_to_do(flat_version):
    files = {path: file for path, file in flat_version.record.files.items() if path != "dbm.npz"}
    with pytest.raises(InputError, match=r"without the DBM\. Use the uniform prior"):
        ZonePrior(OpenVersion(flat_version.store, flat_version.record.model_copy(update={"files": files})))
