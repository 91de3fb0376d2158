"""Training sets: the sensors' readings for sources at design points, as Parquet."""

import json
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from plumetrace.arrays import Bools, Floats
from plumetrace.building.model import Building
from plumetrace.errors import StoreError
from plumetrace.simulation.design import cell_positions, random_positions, sobol_positions
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.responses import ZoneResponses
from plumetrace.simulation.units import ppm_per_g_s

FORMAT = 1
# Far below any sensor's noise: a sensor that never reads this much needs no emulator.
SILENT_PPM = 0.002


@dataclass(frozen=True)
class TrainingSet:
    zone: str
    sensors: tuple[str, ...]  # Those that see gas. All others read zero.
    times_s: tuple[float, ...]
    positions_m: Floats  # [point, source, 2]
    held_out: Bools  # [point]
    ppm: Floats  # [point, sensor, time]

    def to_parquet(self) -> bytes:
        """One row for each design point and sensor."""
        points, sensors, times = self.ppm.shape
        point = np.repeat(np.arange(points, dtype=np.int32), sensors)
        about = {"format": FORMAT, "zone": self.zone, "sensors": self.sensors, "times_s": self.times_s}
        columns = {
            "point": point,
            "held_out": self.held_out[point],
            "x_m": _lists(self.positions_m[point, :, 0]),
            "y_m": _lists(self.positions_m[point, :, 1]),
            "sensor": pa.array(self.sensors * points, pa.string()),
            "ppm": _lists(self.ppm.reshape(-1, times).astype(np.float32)),
        }
        sink = pa.BufferOutputStream()
        pq.write_table(
            pa.table(columns, metadata={"plumetrace": json.dumps(about)}), sink, compression="zstd"
        )
        return sink.getvalue().to_pybytes()

    @classmethod
    def from_parquet(cls, data: bytes) -> "TrainingSet":
        table = pq.ParquetFile(pa.BufferReader(data)).read()
        about = json.loads(table.schema.metadata[b"plumetrace"])
        if about["format"] > FORMAT:
            raise StoreError(f"A training set has format {about['format']}. Upgrade Plumetrace to read it.")
        sensors = len(about["sensors"])
        positions = np.stack([_matrix(table["x_m"]), _matrix(table["y_m"])], axis=-1)
        return cls(
            zone=about["zone"],
            sensors=tuple(about["sensors"]),
            times_s=tuple(about["times_s"]),
            positions_m=positions[::sensors],
            held_out=table["held_out"].to_numpy()[::sensors],
            ppm=_matrix(table["ppm"]).reshape(-1, sensors, len(about["times_s"])).astype(float),
        )


def make_training_sets(
    building: Building, plan: Plan, responses: ZoneResponses, points: int, held_out: int, seed: int
) -> dict[int, TrainingSet]:
    """By number of sources. Transport is linear, so several sources are the sum of single ones."""
    live, ppm = responses.known_release(building, plan)
    seen = ppm.max(axis=(0, 1, 3), initial=0) * building.release.max_sources > SILENT_PPM
    if not seen.any():
        return {}
    if responses.zone.shape is None:
        points, held_out = 1, 0
    sets = {}
    for sources in range(1, building.release.max_sources + 1):
        rng = np.random.default_rng([seed, responses.zone.number, sources])
        if sources == 1:
            trained_on = cell_positions(
                responses.lattice, _everywhere(building, plan, responses), points, rng
            )
        else:
            trained_on = sobol_positions(responses.lattice, sources, points, rng)
        positions = np.concatenate([trained_on, random_positions(responses.lattice, sources, held_out, rng)])
        sets[sources] = TrainingSet(
            zone=responses.zone.id,
            sensors=tuple(building.sensors[index].name for index in live[seen]),
            times_s=building.sample_times_s,
            positions_m=positions if responses.zone.shape else np.full_like(positions, np.nan),
            held_out=np.arange(len(positions)) >= len(trained_on),
            ppm=responses.lattice.interpolate(ppm[:, :, seen], positions).sum(axis=1),
        )
    return sets


def _everywhere(building: Building, plan: Plan, responses: ZoneResponses) -> Floats:
    """log(1 + ppm) [x, y, channel, time]. A design that follows this does not change with one sensor."""
    release = building.release
    weights = plan.timeline.release_weights(np.array(building.sample_times_s), 0, release.duration_s)
    ppm = release.rate_g_s * ppm_per_g_s(release) * responses.step[plan.winds.nominal] @ weights.T
    return np.log1p(ppm.clip(min=0))


def _lists(matrix: np.ndarray) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(pa.array(matrix.ravel()), matrix.shape[1])


def _matrix(column: pa.ChunkedArray) -> np.ndarray:
    return column.combine_chunks().flatten().to_numpy().reshape(len(column), -1)
