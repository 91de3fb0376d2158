"""Two hotel rooms, in our model and in OpenFOAM."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from benchmarks.openfoam.flow import inlet_and_outlet
from benchmarks.pages import table
from benchmarks.validation.cache import Cache
from benchmarks.validation.hotel import HOTEL, TIMES_S, room_flow, run_on
from benchmarks.validation.locating import (
    Table,
    fits_table,
    locate,
    model_table,
    random_sources,
    released_ppm,
)
from benchmarks.validation.peer import PeerRoom, peer_room
from benchmarks.validation.pictures import OURS, THEIRS, new_figure, picture
from plumetrace.arrays import Floats
from plumetrace.building.model import Zone
from plumetrace.cfd.flow import Flow
from plumetrace.cfd.grid import Grid
from plumetrace.cfd.tracer import tracer_response
from plumetrace.simulation.simulator import ZoneRun
from plumetrace.simulation.wall_points import wall_points

ROOMS = ("guest-101", "gym")
SOURCES, DRAWS, DRAWN = 15, 8, 4
FINER = ((0.25, "hybrid"), (0.175, "central"))
HEADLINE = "**OpenFOAM, the default**"
CURVE_TIMES_S = np.arange(0, TIMES_S[-1] + 1, 30)


@dataclass(frozen=True)
class Comparison:
    zone: Zone
    sources_m: Floats
    ours: ZoneRun
    peer: PeerRoom

    def with_pulses(self, pulses: Floats) -> ZoneRun:
        """The same building around other curves [source, step, output] in the room."""
        return replace(self.ours, coupled=replace(self.ours.coupled, in_room=pulses[:, None]))

    def curves(self, pulses: Floats) -> Floats:
        """ppm [source, channel, time] at the outlet, in the room's mean and at the wall sensor."""
        inflows = self.ours.flow.inflows_m3_s
        channels = [inflows.argmin() - len(inflows), self.zone.number - 1, self.ours.first_point_channel]
        return released_ppm(self.with_pulses(pulses).coupled, CURVE_TIMES_S, channels)[:, 0]

    @property
    def peer_ppm(self) -> Floats:
        """[source, sensor, time], as in a `Table`."""
        return Table.of(self.with_pulses(self.peer.pulses)).ppm[:, 0]

    @property
    def our_pulses(self) -> Floats:
        return self.ours.lattice.interpolate(self.ours.coupled.in_room, self.sources_m)

    @property
    def our_pulses_on_their_flow(self) -> Floats:
        flow, timeline = self.peer.flow, self.ours.network.timeline
        height_m = HOTEL.release.height_m
        response = tracer_response(flow, self.ours.points, height_m, timeline.step_s, timeline.steps)
        return _sample(flow.grid, response.from_source.transpose(1, 2, 3, 0), self.sources_m)


def compare(name: str, cache: Cache) -> Comparison:
    zone = HOTEL.zone(name)
    sources_m = random_sources(zone, SOURCES)
    return Comparison(zone, sources_m, run_on(zone, room_flow(zone)), peer_room(zone, sources_m, cache))


def against_openfoam(cache: Cache) -> dict[str, str]:
    rooms, fits = [compare(name, cache) for name in ROOMS], defaultdict(list)
    for room in rooms:
        model, sources_m = Table.of(room.ours), room.sources_m
        fits["Our own, the default"].append(locate(model, sources_m, model.at(sources_m), DRAWS))
        fits[HEADLINE].append(locate(model, sources_m, room.peer_ppm, DRAWS))
        for cell_m, scheme in FINER:
            finer = model_table(cache, room.zone, cell_m, scheme)
            fits[f"OpenFOAM, {cell_m} m {scheme}"].append(locate(finer, sources_m, room.peer_ppm, DRAWS))
    off_centre_m = [room.sources_m - room.ours.lattice.to_metres(np.full(2, 0.5)) for room in rooms]
    headings = ["Room", "Velocity", "Outlet", "Room mean", "Wall sensor", "Our tracer on its flow"]
    return {
        "openfoam_sources": str(SOURCES),
        "openfoam_error": f"{np.mean([room[0].error_m for room in fits[HEADLINE]]):.1f}",
        "openfoam_holds": f"{np.mean([room[0].held for room in fits[HEADLINE]]):.0%}",
        "centre_error": f"{np.linalg.norm(off_centre_m, axis=-1).mean():.1f}",
        "openfoam_differences": table(headings, map(_differences, rooms)),
        "openfoam_fits": fits_table("Readings, fitted model", fits),
        "openfoam_flows": _draw_flows(rooms),
        "openfoam_curves": _draw_curves(rooms),
    }


def _sample(grid: Grid, values: Floats, points: Floats) -> Floats:
    """Linear in the leading axes of `values`, and level beyond the outermost centres."""
    axes = [grid.centres(axis) for axis in range(points.shape[-1])]
    return RegularGridInterpolator(axes, values)(points.clip([a[0] for a in axes], [a[-1] for a in axes]))


def _velocities(flow: Flow, *axes: Floats) -> Floats:
    """[x, y, z, component], over the inlet's speed."""
    inlet, points = inlet_and_outlet(flow.room)[0], np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return (
        _sample(flow.grid, np.moveaxis(flow.cell_velocities, 0, -1), points)
        * inlet.area_m2
        / inlet.inflow_m3_s
    )


def _differences(room: Comparison) -> list[str]:
    centres = [room.ours.flow.grid.centres(axis) for axis in range(3)]
    ours, theirs = (_velocities(flow, *centres) for flow in (room.ours.flow, room.peer.flow))
    velocity, typical = (np.sqrt((field**2).sum(axis=-1).mean()) for field in (ours - theirs, theirs))
    expected = room.curves(room.peer.pulses)
    whole, tracer_only = (
        np.linalg.norm(room.curves(pulses) - expected, axis=(0, 2)) / np.linalg.norm(expected, axis=(0, 2))
        for pulses in (room.our_pulses, room.our_pulses_on_their_flow)
    )
    shares = [f"{share:.0%}" for share in whole]
    return [
        room.zone.id,
        f"{velocity:.2f} ({typical:.2f})",
        *shares,
        ", ".join(f"{s:.0%}" for s in tracer_only),
    ]


def _draw_flows(rooms: list[Comparison]) -> str:
    figure = new_figure(10, 6.5)
    panels = figure.subplots(len(rooms), 2, height_ratios=[2, 3.5])
    for room, row in zip(rooms, panels, strict=True):
        west, south, east, north = room.zone.shape.bounds
        x, y = np.linspace(west, east, 90), np.linspace(south, north, 60)
        for axes, name, flow in zip(
            row, ("Plumetrace", "OpenFOAM"), (room.ours.flow, room.peer.flow), strict=True
        ):
            u, v, w = _velocities(flow, x, y, np.array([HOTEL.release.height_m]))[:, :, 0].T
            shading = axes.pcolormesh(x, y, np.sqrt(u**2 + v**2 + w**2), vmin=0, vmax=1, cmap="Blues")
            axes.streamplot(x, y, u, v, color="0.35", linewidth=0.5, density=0.8, arrowsize=0.7)
            axes.plot(*min(wall_points(room.zone))[:2], "ks", clip_on=False)
            for number, place in enumerate(room.sources_m[:DRAWN], 1):
                axes.text(
                    *place,
                    str(number),
                    ha="center",
                    va="center",
                    color="w",
                    bbox={"boxstyle": "circle", "color": THEIRS},
                )
            axes.set(title=f"{room.zone.id}, {name}", aspect="equal", xlabel="x, m", ylabel="y, m")
            axes.set(xlim=(west, east), ylim=(south, north))
    figure.colorbar(shading, ax=panels, label="Speed over the inlet's", shrink=0.6)
    return picture(figure, "flows", "Both models' airflow at the height of the source")


def _draw_curves(rooms: list[Comparison]) -> str:
    figure = new_figure(10, 4.6)
    for room, row in zip(rooms, figure.subplots(len(rooms), DRAWN, sharex=True, sharey="row"), strict=True):
        ours, theirs = (room.curves(pulses)[:, 0] for pulses in (room.our_pulses, room.peer.pulses))
        for source, axes in enumerate(row):
            axes.plot(CURVE_TIMES_S, ours[source], color=OURS, label="Plumetrace")
            axes.plot(CURVE_TIMES_S, theirs[source], "--", color=THEIRS, label="OpenFOAM")
            axes.set_title(f"{room.zone.id}, source {source + 1}", fontsize=10)
    figure.axes[0].legend(frameon=False, fontsize=9)
    figure.supxlabel("Time, s", fontsize=10)
    figure.supylabel("At the outlet, ppm", fontsize=10)
    return picture(figure, "outlets", "Both models' tracer curves at the outlets")
