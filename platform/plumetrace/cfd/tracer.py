"""How a room answers a puff of tracer, for every source position at once."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from plumetrace.arrays import Floats
from plumetrace.cfd.flow import Flow
from plumetrace.cfd.grid import Grid
from plumetrace.cfd.reduction import ReducedStepper
from plumetrace.cfd.room import Room
from plumetrace.cfd.transport import DEFAULT_SCHEME, STIRRING_M2_S, Scheme, Transport


@dataclass(frozen=True, eq=False)
class RoomResponse:
    """kg/m3 per kg put in before the first step; index n is the state after n + 1 implicit-Euler steps.

    The outputs are the air leaving by each vent (zeros unless an outlet), the room mean, then the probes.
    """

    from_source: Floats  # [output, x, y, step]
    from_vent: Floats  # [output, vent, step]; zeros unless the vent is an inlet


def tracer_response(
    flow: Flow,
    probes: Floats,
    source_height_m: float,
    step_s: float,
    steps: int,
    stirring_m2_s: float = STIRRING_M2_S,
    scheme: Scheme = DEFAULT_SCHEME,
) -> RoomResponse:
    """The response at the vents, in the mean and at `probes` [probe, 3]."""
    grid, transport = flow.grid, Transport(flow, stirring_m2_s, scheme)
    volumes, inflows = transport.volumes_m3, flow.inflows_m3_s[:, None]
    outputs = transport.outputs(probes)
    sources = np.stack(np.meshgrid(grid.x_m, grid.y_m, [source_height_m], indexing="ij"), -1).reshape(-1, 3)
    inputs = sparse.vstack(
        [transport.interpolation(sources), sparse.csr_array(transport.vent_shares * (inflows > 0))], "csr"
    )  # [input, cell]
    # The adjoint: an output's weights, carried against the flow, give its response to a puff in each cell.
    adjoint = ReducedStepper(volumes, transport.exchange_m3_s.T, step_s, steps)
    response = np.zeros((len(outputs), inputs.shape[0], steps))
    for output in np.flatnonzero(outputs.any(axis=1)):
        # The exact answer is non-negative, so clipping can only shrink the reduction's error.
        np.maximum(adjoint.run(outputs[output] / volumes, inputs), 0, out=response[output])
    from_source = response[:, : len(sources)].reshape(len(outputs), *grid.inside.shape, steps)
    return RoomResponse(from_source, response[:, len(sources) :])


def well_mixed_response(room: Room, grid: Grid, probe_count: int, step_s: float, steps: int) -> RoomResponse:
    """The same for a perfectly stirred room. `from_source` is a read-only view."""
    inflows, volume = room.balanced_inflows(), room.volume_m3
    decay = (1 + step_s * inflows[inflows > 0].sum() / volume) ** -np.arange(1.0, steps + 1) / volume
    curves = np.r_[inflows < 0, np.ones(1 + probe_count)][:, None] * decay  # [output, step]
    from_source = np.broadcast_to(curves[:, None, None], (len(curves), *grid.inside.shape, steps))
    return RoomResponse(from_source, curves[:, None] * (inflows > 0)[:, None])
