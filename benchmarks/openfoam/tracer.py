"""A tracer on simpleFoam's flow, carried by OpenFOAM itself.

scalarTransportFoam has no eddy diffusivity. So the tracer is the temperature of buoyantBoussinesqPimpleFoam,
with no buoyancy and the flow frozen.
"""

import shutil

import numpy as np

from benchmarks.openfoam.case import Case, read_field, vector
from benchmarks.openfoam.flow import AIR_M2_S, schemes
from plumetrace.arrays import Floats
from plumetrace.cfd.grid import Grid
from plumetrace.cfd.transport import SCHMIDT, STIRRING_M2_S


def steady_source(
    solved: Case, grid: Grid, shares: Floats, step_s: int, steps: int, write_every: int
) -> Floats:
    """[write, x, y, z]: kg/m3 from 1 kg/s that starts at time 0, in `shares` [x, y, z] among the cells."""
    case = Case(solved.folder / "tracer")
    shutil.rmtree(case.folder, ignore_errors=True)
    shutil.copytree(solved.folder / "constant", case.folder / "constant")
    shutil.copytree(solved.times()[-1], case.folder / "0", ignore=shutil.ignore_patterns("uniform"))
    case.control(step_s, step_s * steps, write_every)
    _write_setup(case)
    sources = {}
    for number, cell in enumerate(np.argwhere(shares)):
        centre = vector(grid.centres(axis)[index] for axis, index in enumerate(cell))
        sources[f"source{number}"] = {
            "type": "scalarSemiImplicitSource",
            "selectionMode": "points",
            "points": f"({centre})",
            "volumeMode": "absolute",
            "injectionRateSuSp": {"T": f"({shares[*cell]} 0)"},
        }
    case.write("constant/fvOptions", sources)
    case.run("buoyantBoussinesqPimpleFoam")
    return np.concatenate([read_field(folder / "T", grid.shape) for folder in case.times()])


def _write_setup(case: Case) -> None:
    air = {"transportModel": "Newtonian", "nu": AIR_M2_S, "beta": 0, "TRef": 0}
    case.write("constant/transportProperties", {**air, "Pr": AIR_M2_S / STIRRING_M2_S, "Prt": SCHMIDT})
    frozen = {"simulationType": "RAS", "RAS": {"RASModel": "kEpsilon", "turbulence": "off"}}
    case.write("constant/turbulenceProperties", frozen)
    gravity = {"dimensions": "[0 1 -2 0 0 0 0]", "value": "(0 0 0)"}
    case.write("constant/g", gravity, "uniformDimensionedVectorField")
    level, clean = {"type": "zeroGradient"}, {"type": "fixedValue", "value": "uniform 0"}
    case.write_field("T", "0 0 0 1 0", "0", {"inlet": clean, "outlet": level, "walls": level})
    case.write_field("p_rgh", "0 2 -2 0 0", "0", {"inlet": level, "outlet": clean, "walls": level})
    case.write_field("alphat", "0 2 -1 0 0", "0", {'".*"': clean})
    case.write("system/fvSchemes", schemes("Euler", {"div(phi,T)": "Gauss linearUpwind grad(T)"}))
    solver = {"solver": "PBiCGStab", "preconditioner": "DILU", "tolerance": 1e-7, "relTol": 0}
    pimple = {"momentumPredictor": "no", "nCorrectors": 0}
    case.write("system/fvSolution", {"solvers": {'"T.*"': solver}, "PIMPLE": pimple})
