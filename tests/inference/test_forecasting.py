import numpy as np
import pytest

import plumetrace
from plumetrace import Readings
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options

WINDOW_S = [60, 120, 240, 360, 480]
SOURCE = ("bedroom", [(2.2, 1.1)])


@pytest.fixture(scope="module")
def forecast(flat_version, flat_file):
    localizer = Localizer(flat_version)
    whole = plumetrace.simulate(flat_file, *SOURCE, times_s=WINDOW_S, noise=0.05, seed=4).series

    def answer(readings=5, changes=None, **options):
        columns = {name: series.ppm[:readings] for name, series in whole.items()} | (changes or {})
        chosen = Options(**{"method": "exact", **options})
        return localizer.localize(Readings.from_columns(WINDOW_S[:readings], columns), chosen).answer.forecast

    return answer


def test_both_forecasters_follow_a_fresh_simulation(forecast, flat_file, flat_version):
    learned, pushed = forecast(), forecast(noise=0.06)
    assert (sorted(learned.dmgp_zones), pushed.dmgp_zones) == (["bedroom", "study"], [])
    assert learned.times_s == pushed.times_s
    times_s = learned.times_s
    assert 0 <= flat_version.plan.timeline.horizon_s - times_s[-1] < 120, "it ends with the stored responses"
    truth = plumetrace.simulate(flat_file, *SOURCE, times_s=times_s).series
    for zone in ("bedroom", "study"):
        for band in (learned.zones[zone], pushed.zones[zone]):
            assert np.log1p(band.median) == pytest.approx(np.log1p(truth[zone].ppm), abs=0.15)
            assert band.low[0] < band.median[0] < band.high[0] < 1.6 * band.low[0]
        assert learned.zones[zone] != pushed.zones[zone]


@pytest.mark.parametrize(
    "case",
    [{"readings": 4}, {"release": "unknown", "ideal": True}, {"ideal": False}, {"wind": (2.1, 260)}],
    ids=str,
)
def test_an_incident_unlike_its_training_is_pushed_through(forecast, case):
    result = forecast(**case, samples=20)
    assert result.dmgp_zones == []
    assert result.zones["bedroom"].median[0] > 0


@pytest.mark.parametrize("study", [[None] * 5, [0.01, -0.02, 0.0, 0.03, -0.01]], ids=["missing", "dead"])
def test_a_zone_whose_sensor_fails_is_pushed_through(forecast, study):
    result = forecast(changes={"study": study}, samples=20)
    assert result.dmgp_zones == ["bedroom"]
    assert result.zones["study"].median[0] > 1


def test_held_out_scores_beat_the_last_reading_and_cover(flat_version):
    rows = flat_version.record.scores["forecaster"]
    assert [(row["zone"], row["readings"]) for row in rows] == [("bedroom", 5), ("study", 5)]
    for row in rows:
        assert row["rmse"] < 0.1 * row["last_reading_rmse"]
        assert 0.84 < row["coverage"] < 0.96
