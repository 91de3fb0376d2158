import pytest

from plumetrace.contam import network
from plumetrace.contam.engine import Conditions, Injection, run_transport
from plumetrace.contam.preparation import prepare
from plumetrace.contam.project import write_project
from plumetrace.contam.reading import parse_project

ELEMENTS = [
    ("cef", ["2", "O3 0.9", "co 0.25"]),
    ("gf0", ["2", "O3 0.1 2", "0 1", "1 1", "CO 0.1 3", "0 0.8", "0.2 0.4", "1 0"]),
    ("pf0", ["3 0", "1e-8 0.5", "1e-6 0.5", "1e-5 0.5"]),
    ("spf", ["3", "1 2 3"]),
]


@pytest.mark.parametrize(
    ("element", "loads", "passing"),
    [(1, ["0 0"], 0.75), (2, ["0.1 0"], 0.4), (3, ["0 0"], 1), (4, ["0 0"] * 3, 0.75 * 0.2)],
)
def test_a_filter_between_two_rooms_removes_its_share_of_our_gas(room, element, loads, passing):
    second = network.add_zone(room, 1, 60, 293.15, fixed_pressure=False)
    room.sections["paths"][1].update(**{"from": second})
    between = network.add_path(room, (1, second), 1, 1, 1.5)
    for kind, data in ELEMENTS:
        room.add("filter elements", f"{kind} 1 0.1 100 0 0 name", *data)
    room.sections["paths"][between - 1].update(filter=room.add("filters", f"{element} {len(loads)}", *loads))
    project = parse_project(write_project(room))
    warnings = prepare(project, gas_names=["CO"]).warnings
    assert ("no efficiency for CO" in "".join(warnings)) == (passing == 1)
    steady = [Injection(1, kg, 50) for kg in (1e-3, 2e-3)]
    result = run_transport(write_project(project), Conditions(293.15, 3, 180), steady, 600, [50])
    upstream, downstream = result.mass_fraction[..., 0].T
    assert downstream / upstream == pytest.approx([passing] * 2, rel=1e-5)
