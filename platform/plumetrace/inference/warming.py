"""Compiles the kernels that answers use, with no building, so that no request waits for a compiler."""

from typing import Any

import numba
import numpy as np

from plumetrace.forward.releases import fill_weights
from plumetrace.forward.stepping import step_days
from plumetrace.inference.days import archive, chain, density, state
from plumetrace.inference.days.likelihood import Curves, Tolerances
from plumetrace.inference.mcmc.chains import run_chain, sweep
from plumetrace.inference.mcmc.density import evaluate, evaluate_all, sensor_fit
from plumetrace.inference.mcmc.ridges import predict_all
from plumetrace.inference.mcmc.state import Archive, Observed, Prior, Problem, Tables, Work


def compile_kernels() -> None:
    """Make every kernel ready in this process, from Numba's cache on disk or else into it.

    Numba compiles for types alone, so the arguments below are empty and nothing is run. A test fails if a
    real answer needs a kernel or a type that is missing here.
    """
    _compile_on_days()
    _compile_as_drawn()
    compile_forecast_kernels()


def compile_forecast_kernels() -> None:
    """Those that a process needs if it runs no chains."""
    times = _empty(float, 1)
    _compile(fill_weights, 0.0, 0.0, 0, 0.0, times, times, _empty(np.float32, 2), _empty(float, 2))
    f2, f3 = _empty(float, 2), _empty(float, 3)
    i1, i2 = _empty(int, 1), _empty(int, 2)
    _compile(step_days, f3, f3, f3, i2, i1, f2, times, i1, _empty(np.float32, 4))


def _compile_on_days() -> None:
    f1, f2, f3 = (_empty(float, rank) for rank in (1, 2, 3))
    s1, s2, s3, s4 = (_empty(np.float32, rank) for rank in (1, 2, 3, 4))
    library = state.Library(s4, f1, f2, f2, f1, f3, s3, 0.0, 0.0)
    curves = Curves(f1, s2, f1, f1, s1, _empty(bool, 1), s3, s2, f1)
    problem = state.Problem(library, curves, Tolerances(), state.Prior(f1, f1, f1, f1, True, 0.0, 0.0, 0.0))
    work, rng = state.Work(f1, f2, s3, s2, f1, f2, f2, s1), np.random.default_rng(0)
    _compile(density.evaluate, problem, f1, True, work)
    _compile(chain.climb, problem, f2, f2, 0, 0.0, work, rng)
    _compile(archive.fill_points, f2, f2, _empty(int, 1))
    guide = state.Guide(f1, f2, f3, f2, state.Archive(f2, _empty(int, 1), f2, f3, f3, f1), f2, f2, f2)
    _compile(chain.run_chain, problem, guide, f1, f2, 0, work, rng)


def _compile_as_drawn() -> None:
    f1, f2, f3 = (_empty(float, rank) for rank in (1, 2, 3))
    i1, i2, i3 = (_empty(int, rank) for rank in (1, 2, 3))
    tables = Tables(
        values=_shared(np.float32, 1),
        cells=_shared(int, 2),
        inside=_shared(bool, 3),
        shaped=_shared(bool, 1),
        live=_shared(int, 2),
        layers=_shared(int, 4),
        columns=0,
        horizon_s=0.0,
        rescales_time=False,
        **_each(_shared(int, 1), "offset long_axis live_count"),
        **_each(_shared(float, 1), "inside_share speeds directions layer_values"),
    )
    observed = Observed(
        column=i2,
        group=i3,
        basis=f3,
        **_each(i1, "readings clock"),
        **_each(f1, "background_ppm first_gas_s level_total log_scale log_broken log_unreached"),
        **_each(f2, "time_s value floor ceiling level_weight model_variance"),
    )
    prior = Prior(log_model=f2, free=i1, **_each(f1, "low high centre precision reach"))
    archive = Archive(
        dimensions=i1,
        pixel_gas=_empty(np.float32, 3),
        **_each(i2, "model active"),
        **_each(f1, "cumulative log_chance log_volume"),
        **_each(f2, "mean place_cumulative"),
        **_each(f3, "members colour whiten white log_place"),
    )
    work = Work(f1, _empty(np.float32, 1), f2, i2, f3, f2, _empty(np.float32, 1))
    problem, rng = Problem(tables, observed, prior), np.random.default_rng(0)

    _compile(evaluate, problem, f1, work)
    _compile(evaluate_all, problem, f2, work)
    _compile(predict_all, problem, f2, work, f3)
    _compile(sensor_fit, problem, f1, work, 0, 0.0)
    _compile(sweep, problem, f2, f2, 0, 0.0, work, rng)
    _compile(run_chain, problem, archive, f1, f2, 0, work, rng)


def _compile(dispatcher: Any, *arguments: Any) -> None:
    dispatcher.compile(tuple(map(numba.typeof, arguments)))


def _empty(kind: type, rank: int) -> np.ndarray:
    return np.empty((0,) * rank, kind)


def _shared(kind: type, rank: int) -> np.ndarray:
    """Read-only, as an array in Ray's object store is. To Numba that is another type."""
    array = _empty(kind, rank)
    array.flags.writeable = False
    return array


def _each(array: np.ndarray, fields: str) -> dict[str, Any]:
    return dict.fromkeys(fields.split(), array)


if __name__ == "__main__":
    compile_kernels()
