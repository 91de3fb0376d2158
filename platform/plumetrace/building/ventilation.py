"""The air handlers and exhaust fans of a drawn building."""

from plumetrace.building import ports
from plumetrace.building.compiling import Draft
from plumetrace.building.document import Document, Place
from plumetrace.building.model import OUTSIDE
from plumetrace.building.rooms import check_inside, named_zone, refuse_repeats
from plumetrace.building.schema import BuildingFile, GrilleEntry
from plumetrace.contam import network
from plumetrace.contam.elements import grille_side_m
from plumetrace.contam.filters import add_filter
from plumetrace.contam.settings import STANDARD_DENSITY_KG_M3


def add_air_handlers(document: Document, file: BuildingFile, draft: Draft) -> None:
    refuse_repeats(document, "air_handlers", [entry.name for entry in file.air_handlers])
    for index, entry in enumerate(file.air_handlers):
        handler = network.add_air_handler(draft.project, draft.weather.temperature_k)
        for key, kind, grilles in (
            ("supplies", "supply", entry.supplies),
            ("returns", "return", entry.returns),
        ):
            for row, grille in enumerate(grilles):
                place = ("air_handlers", index, key, row)
                path = _add_grille(document, place, draft, grille, kind, handler.integer(kind))
                network.serve(draft.project, path, handler, _kg_s(grille))
        network.finish_air_handler(draft.project, handler, entry.outdoor_air_fraction)
        if entry.filter_efficiency:
            recirculation = draft.project.sections["paths"][handler.integer("recirculation") - 1]
            recirculation.update(filter=add_filter(draft.project, entry.filter_efficiency))


def add_exhaust_fans(document: Document, file: BuildingFile, draft: Draft) -> None:
    for index, fan in enumerate(file.exhaust_fans):
        path = _add_grille(document, ("exhaust_fans", index), draft, fan, "exhaust", OUTSIDE)
        draft.project.sections["paths"][path - 1].update(element=draft.element(network.add_fan, _kg_s(fan)))


def _add_grille(
    document: Document, place: Place, draft: Draft, grille: GrilleEntry, kind: str, beyond: int
) -> int:
    """A path through the ceiling, whose flow is yet to be set."""
    zone = named_zone(document, (*place, "zone"), draft.zones, grille.zone)
    assert zone.shape is not None
    at, ceiling_m = grille.at or ports.default_place(zone.shape, kind), zone.shape.height_m
    check_inside(document, (*place, "at"), zone, at)
    nodes, sign = ((beyond, zone.number), 1) if kind == "supply" else ((zone.number, beyond), -1)
    path = network.add_path(draft.project, nodes, 0, draft.level_numbers[zone.level], ceiling_m)
    side_m = grille.size_m or grille_side_m(_kg_s(grille))
    draft.add_port(path, zone.number, beyond, ports.on_slab(zone.shape, at, ceiling_m, (side_m, side_m)))
    draft.forced_kg_s[zone.number] = draft.forced_kg_s.get(zone.number, 0) + sign * _kg_s(grille)
    return path


def _kg_s(grille: GrilleEntry) -> float:
    return grille.flow_m3_h / 3600 * STANDARD_DENSITY_KG_M3
