"""The forecaster on days, against the coupled simulator."""

import numpy as np
import pytest

import plumetrace
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.day_forecaster import FORECASTER_FILE, DayForecaster
from plumetrace.models.version import OpenVersion


@pytest.fixture(scope="module")
def forecaster(flat_version):
    return DayForecaster.from_arrays(flat_version.arrays(FORECASTER_FILE))


def test_it_follows_a_decay_that_it_was_not_trained_on(flat_file, forecaster):
    times_s = np.r_[420 - forecaster.back_s[::-1], 420 + forecaster.leads_s]
    series = plumetrace.simulate(
        flat_file, "study", [(9, 2)], rate_g_s=2, duration_s=330, times_s=times_s
    ).series
    ppm = np.array([series[name].ppm for name in ("bedroom", "study", "study-wall")]) * [[1], [1], [0]]
    recent, later = np.split(ppm, [len(forecaster.back_s)], axis=1)
    served, expected = forecaster.predict(recent[:, ::-1], 420)
    assert served.tolist() == [False, True, False]
    learned, unchanged = (
        np.abs(np.log1p(guess) - np.log1p(later[1])).mean() for guess in (expected[1], recent[1, -1])
    )
    assert learned < unchanged / 3


def test_it_serves_no_reading_beyond_its_training(forecaster):
    recent = np.outer([1, 1, 0], np.ones(len(forecaster.back_s)))
    assert forecaster.predict(30 * recent, 400)[0][1]
    assert not forecaster.predict(1e9 * recent, 400)[0].any()


def test_it_moves_a_default_forecast_and_loses_no_warning(flat_file, flat_version):
    readings = plumetrace.simulate(
        flat_file, "study", [(9, 2)], duration_s=900, times_s=np.arange(0, 301, 30)
    )
    files = {path: file for path, file in flat_version.record.files.items() if path != FORECASTER_FILE}
    without = OpenVersion(flat_version.store, flat_version.record.model_copy(update={"files": files}))
    plain, blended = (
        Localizer(version).localize(readings, Options(samples=50)).answer.forecast
        for version in (without, flat_version)
    )
    assert (plain.dmgp_zones, blended.dmgp_zones) == ([], ["study"])
    assert blended.zones["study"].median != pytest.approx(plain.zones["study"].median, rel=0.03)
    assert blended.zones["bedroom"] == plain.zones["bedroom"]
    assert (np.array(blended.zones["study"].high) >= 0.99 * np.array(plain.zones["study"].high)).all()
