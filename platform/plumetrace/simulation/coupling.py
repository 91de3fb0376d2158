"""Joins the source room's CFD to the building's network.

Both are linear and share one implicit time step, so the joined system is solved exactly in the z-domain:
the room is cut out of the network, its outflows feed its neighbours, and their air feeds its inlets.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from plumetrace.arrays import Floats
from plumetrace.building.model import OUTSIDE
from plumetrace.cfd.tracer import RoomResponse
from plumetrace.simulation.network import Network
from plumetrace.simulation.rooms import JoinedRoom

# How much of a response may wrap around the transform's period.
WRAP = 1e-9


@dataclass(frozen=True)
class Coupled:
    """A source's effect on each channel: every CONTAM zone's average, then the room's probes and vents."""

    step_s: int
    in_room: Floats  # [x, y, step, output]: a pulse as the room's outputs see it before any gas returns
    onward: Floats  # [channel, step, output]: from those outputs to the channels

    def step_response(self, times_s: Floats, channels: list[int] | None = None) -> Floats:
        """[x, y, channel, time]: mass fraction per kg/s of a source that starts at time 0."""
        x_cells, y_cells, steps, outputs = self.in_room.shape
        onward = self.onward if channels is None else self.onward[channels]
        # Reversed in time and ending in a zero, so that each time is one product with a slice.
        summed = np.pad(self.step_s * onward.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))[:, ::-1]
        in_room = self.in_room.reshape(x_cells * y_cells, steps * outputs)
        # A well-mixed zone's pulse lasts one step, which spares a large building nearly all of the work.
        lasting = 1 + int(np.flatnonzero(self.in_room.any(axis=(0, 1, 3))).max(initial=0))
        response = np.zeros((x_cells * y_cells, len(onward), len(times_s)))
        for index, place in enumerate(np.clip(times_s / self.step_s, 0, steps)):
            if count := int(np.ceil(place)):
                short, first, used = count - place, steps - count, min(count, lasting)
                window = summed[:, first : first + used + 1]
                weights = (1 - short) * window[:, :-1] + short * window[:, 1:]
                response[..., index] = in_room[:, : used * outputs] @ weights.reshape(len(onward), -1).T
        return response.reshape(x_cells, y_cells, len(onward), len(times_s))


def well_mixed(network: Network, number: int) -> Coupled:
    """A source in a zone without a shape: plain ContamX, at one position."""
    pulse = np.zeros((1, 1, network.timeline.steps, 1))
    pulse[:, :, 0] = 1
    return Coupled(network.timeline.step_s, pulse, network.pulse([number])[0][:, :, None])


def couple(network: Network, joined: JoinedRoom, response: RoomResponse) -> Coupled:
    step_s, steps = network.timeline.step_s, network.timeline.steps
    period = fft.next_fast_len(2 * steps, real=True)
    damping = WRAP ** (np.arange(steps) / period)

    def transform(series: Floats) -> np.ndarray:
        return np.moveaxis(fft.rfft(series * damping, period), -1, 0)

    vents, outputs = len(joined.neighbours), len(response.from_source)
    indoor = [vent for vent, number in enumerate(joined.neighbours) if number != OUTSIDE]
    beyond = [joined.neighbours[vent] for vent in indoor]
    own = joined.number - 1
    air_kg = (
        np.array([joined.room.vents[vent].inflow_m3_s for vent in indoor]) * joined.density_kg_m3 * step_s
    )

    pulses = transform(network.pulse([joined.number, *beyond])).swapaxes(1, 2)  # [frequency, zone, source]
    # The network with the room as a perfect sink: cancel whatever reaches the well-mixed room.
    without_room = pulses[:, :, 1:] - pulses[:, :, :1] * (pulses[:, own, 1:] / pulses[:, own, :1])[:, None]
    to_zones = np.zeros((*pulses.shape[:2], outputs), complex)  # [frequency, zone, output]
    to_zones[:, :, indoor] = without_room * (-air_kg).clip(min=0)
    from_inlets = transform(response.from_vent[:, indoor]) * air_kg.clip(min=0) / joined.density_kg_m3
    returning = from_inlets @ to_zones[:, np.array(beyond, int) - 1]  # [frequency, output, output]
    closed = np.linalg.inv(np.eye(outputs) - returning)

    zones = to_zones @ closed
    zones[:, own] = closed[:, vents]
    channels = np.concatenate([zones, closed[:, vents + 1 :], closed[:, :vents]], axis=1)
    onward = fft.irfft(channels, period, axis=0)[:steps] / damping[:, None, None]
    in_room = np.ascontiguousarray(np.moveaxis(response.from_source, 0, -1))
    return Coupled(step_s, in_room, onward.swapaxes(0, 1) / joined.density_kg_m3)
