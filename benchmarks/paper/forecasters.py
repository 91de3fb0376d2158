"""The paper's three forecasters, each for the sensor in the source's own room."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.pages import table
from benchmarks.paper import published
from benchmarks.paper.showing import COLOURS, Part, new_figure, picture, section, slashed, tally, verdict
from benchmarks.paper.study import KINDS, READINGS, Study, log_likelihood
from plumetrace.building.model import Zone
from plumetrace.models.forecaster import TRACE_PPM
from plumetrace.models.forecaster_fitting import SCORING, fit_forecasters, make_examples
from plumetrace.models.settings import PRESETS


def _measure(study: Study, kind: str, zone: Zone) -> dict[str, Any]:
    version = study.version
    own = tuple(sensor for sensor in version.building.sensors if sensor.zone == zone.id)
    simulated = version.building.model_copy(update={"sensors": own}), version.plan, version.responses(zone)
    settings = PRESETS["paper"].forecaster.model_copy(update={"dmgp": study.settings(kind)})
    forecasters, scores = fit_forecasters(*simulated, READINGS, settings, seed=0)
    fresh = make_examples(*simulated, forecasters.sensors, (SCORING, READINGS), np.random.default_rng(1))
    densities = log_likelihood(forecasters.model, fresh.readings, np.log(TRACE_PPM + fresh.later_ppm))
    shown = len(study.later_s)
    truth = np.log1p(fresh.later_ppm[0, :, :shown])
    bands = np.log1p(forecasters.bands(fresh.readings)[:, 0, :, :shown])
    return {
        "rmse": np.sqrt(np.mean((bands[1] - truth) ** 2)),
        "last_reading_rmse": np.sqrt(np.mean((fresh.readings[0, :, -1:] - truth) ** 2)),
        "bound": scores["bound"],
        "log_likelihood": densities[0],
        "readings": fresh.readings[0, 0].tolist(),
        "truth": truth[0].tolist(),
        "bands": bands[:, 0].tolist(),
    }


def part(study: Study) -> Part:
    results = {
        zone.id: [
            study.kept(f"forecaster-{kind}-{zone.id}", partial(_measure, study, kind, zone), zone)
            for kind in KINDS
        ]
        for zone in map(study.version.building.zone, published.FORECAST_RMSE)
    }
    # Each is [zone, kind].
    rmse, density, bound, last = (
        np.array([[each[key] for each in own] for own in results.values()])
        for key in ("rmse", "log_likelihood", "bound", "last_reading_rmse")
    )
    errors = [
        [zone, slashed(published.FORECAST_RMSE[zone], 3), slashed(rmse[at], 3), f"{last[at, 0]:.2f}"]
        for at, zone in enumerate(results)
    ]
    fit = [
        [
            zone,
            slashed(published.FORECAST_LOG_LIKELIHOOD[zone], 0),
            slashed(density[at], 1),
            slashed(published.FORECAST_BOUND[zone], 0),
            slashed(bound[at], 0),
        ]
        for at, zone in enumerate(results)
    ]
    text = section(
        "Forecasters",
        f"""From a room's readings at 2 to 14 minutes, with noise {study.version.building.sensor_noise}, to
        its later gas. Each cell is GP / DGP / DMGP. The paper scores one incident a row. Ours are of
        {SCORING} held-out incidents: the RMSE in log(1 + ppm), and the others in log({TRACE_PPM} + ppm),
        which the forecasters are fitted to.""",
        table(["Zone", "RMSE, paper", "RMSE, ours", "If the last reading stays"], errors),
        table(["Zone", "Log-likelihood, paper", "Log-likelihood, ours", "Bound, paper", "Bound, ours"], fit),
        _curves(study, results),
    )
    highest, worst = bound.argmax(axis=1) == 2, rmse.argmax(axis=1) == 1
    alike = np.abs(np.log(rmse[:, 2] / rmse[:, 0])) < np.log(1.25)
    return text, [
        ("The DMGP forecaster has the highest bound", verdict(highest), f"In {tally(highest)} zones"),
        (
            "The GP forecaster errs about as little",
            verdict(alike),
            f"Within a factor of 1.25 in {tally(alike)} zones",
        ),
        (
            "The DGP forecaster is often the worst",
            verdict([worst.mean() >= 0.5]),
            f"By RMSE, in {tally(worst)} zones",
        ),
    ]


def _curves(study: Study, results: dict[str, list[dict[str, Any]]]) -> str:
    building, figure = study.version.building, new_figure(11, 3)
    read_s = np.array(building.sample_times_s[:READINGS])
    later = study.later_s / 60
    for axes, (zone, own) in zip(figure.subplots(1, len(results)), results.items(), strict=True):
        for kind, each in zip(KINDS, own, strict=True):
            low, median, high = each["bands"]
            axes.fill_between(later, low, high, color=COLOURS[kind], alpha=0.2, linewidth=0)
            axes.plot(later, median, color=COLOURS[kind], label=kind, linewidth=1)
        axes.plot(read_s / 60, own[0]["readings"], "o", color="grey", markersize=3, label="Readings")
        axes.plot(later, own[0]["truth"], "k+", markersize=4, label="Truth")
        axes.set(title=zone, xlabel="Minutes")
    figure.axes[0].set_ylabel("log(1 + ppm)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    return picture(figure, "forecasts", "Each forecaster's median and 90% band for one held-out incident")
