"""Real answers of every kind, and their pages."""

from dataclasses import replace
from datetime import datetime
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

import plumetrace
from plumetrace.building.loading import load_building
from plumetrace.cluster.startup import ray_session
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Series
from plumetrace.report.files import write_report
from plumetrace.store.store import Store

NO_TRAINING = {
    "methods": [],
    "dbm": {"enabled": False},
    "forecaster": {"enabled": False},
    "simulation": {"design_points": 8, "held_out_points": 32, "cell_m": 0.9, "airflows": 8, "days": 64},
}


@pytest.fixture(scope="session")
def odd():
    """Names that mean something to a browser, to Jinja or to Matplotlib."""
    return SimpleNamespace(
        zone="<img src=x onerror=f()>",
        other=r"$\frac{$ & {{7*7}}",
        sensor="</title></script><b>'\"",
        level="<i>top",
    )


@pytest.fixture(scope="session")
def folder(tmp_path_factory, examples, odd):
    """The clinic twice: `storeys.yaml` with odd names, and `mixed.yaml` with ammonia and no shapes."""
    folder = tmp_path_factory.mktemp("report")
    names = {"office": odd.zone, "landing": odd.other, "upper": odd.level}

    def renamed(value):
        if isinstance(value, dict):
            return {key: renamed(item) for key, item in value.items()}
        return list(map(renamed, value)) if isinstance(value, list) else names.get(value, value)

    clinic = renamed(yaml.safe_load((examples / "clinic.yaml").read_text()))
    clinic["weather"] |= {"wind_speed_range_m_s": [3, 3], "wind_from_range_deg": [250, 250]}
    sensors = [{"name": zone["name"], "zone": zone["name"]} for zone in clinic["zones"]]
    sensors.append({"name": odd.sensor, "zone": odd.zone, "at": [9, 6.9, 1.5]})
    (folder / "mixed.prj").write_text(load_building(examples / "clinic.yaml").project)
    files = {
        "storeys": clinic | {"name": "storeys", "cfd": [odd.zone], "sensors": sensors},
        "mixed": {"contam": "mixed.prj", "release": {"species": "NH3", "max_sources": 1}},
        "settings": NO_TRAINING,
    }
    for name, content in files.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    return folder


@pytest.fixture(scope="session")
def small_store(folder):
    with ray_session():
        for name in ("storeys", "mixed"):
            settings = folder / "settings.yaml"
            plumetrace.build(folder / f"{name}.yaml", store=folder / "store", settings=settings, workers=1)
    return Store(folder / "store")


@pytest.fixture(scope="session")
def case(request, flat_file, flat_version, folder, odd):
    """The localization of a named incident, made when it is first asked for."""
    flat = Localizer(flat_version)
    quick = {"method": "exact", "chains": 4, "samples": 300}

    def small(name, zone, at=(), **options):
        store = request.getfixturevalue("small_store")
        readings = plumetrace.simulate(
            folder / f"{name}.yaml", zone, at, times_s=[120, 240], noise=0.05, seed=1
        )
        return Localizer(OpenVersion(store, store.version(name))).localize(
            readings, Options(**quick, **options)
        )

    @cache
    def study():
        readings = plumetrace.simulate(
            flat_file, "study", [(8.5, 3)], times_s=range(30, 300, 30), noise=0.03, seed=1
        )
        return replace(readings, origin=datetime(2026, 3, 4, 14, 2))

    def with_series(**ppm):
        times_s = study().series["study"].times_s
        series = {name: Series(times_s, np.resize(values, len(times_s))) for name, values in ppm.items()}
        return replace(study(), series={**study().series, **series})

    def bedroom():
        return plumetrace.simulate(flat_file, "bedroom", [(3, 0.5)], noise=0.02, seed=1)

    still = [0.02, -0.03, 0.01]
    makers = {
        "one source": lambda: flat.localize(study(), Options(**quick, sources=1, threshold=12.5)),
        "two modes": lambda: flat.localize(
            bedroom(), Options(**quick, release="known", sources=1, noise=0.02)
        ),
        "poor fit": lambda: flat.localize(with_series(bedroom=[5.0, 90, 20, 140]), Options(**quick)),
        "no release": lambda: flat.localize(
            with_series(**{"study": still, "study-wall": still}), Options(**quick)
        ),
        "three sources": lambda: small("storeys", odd.zone, [(4, 6), (9, 6), (8, 1)], sources=3),
        "no shapes": lambda: small("mixed", "z3"),
    }
    return cache(lambda name: makers[name]())


@pytest.fixture
def show(page, case, tmp_path):
    """Opens the report of a case, or of a localization, as a file. Returns its answer."""

    def open_report(shown):
        localization = case(shown) if isinstance(shown, str) else shown
        write_report(localization, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        return localization.answer

    return open_report
