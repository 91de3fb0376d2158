"""The `grid` emulators of one zone: a DMGP for each count and sensor, at the building's sample times."""

from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building, Zone
from plumetrace.gp.predictor import Dmgp
from plumetrace.models.forward import ZoneModel
from plumetrace.simulation.lattice import Lattice
from plumetrace.store.codecs import Arrays, nest, unnest


@dataclass(frozen=True)
class GridEmulators:
    lattice: Lattice
    sensors: tuple[str, ...]
    table: Floats  # [x, y, sensor, time]: one source's ppm, or zeros if sources are not superposed
    by_count: dict[int, Dmgp]
    superposed: bool  # Whether `table` holds the one-source emulators' predictions.
    errors: Floats  # [count - 1, sensor, time, time]
    bounds: Floats  # [count - 1, sensor]
    parameters: Ints  # [count - 1]: of one emulator
    digests: tuple[str, ...] = ()  # [sensor]: of what each was fitted to

    def predict(self, positions_m: Floats) -> Floats:
        """log(1 + ppm) as [point, sensor, time], for sorted positions [point, source, 2]."""
        summed = np.log1p(self.lattice.interpolate(self.table, positions_m).sum(axis=1))
        emulators = self.added().get(positions_m.shape[1])
        if emulators is None:
            return summed
        return (summed + emulators.mean(self.inputs(positions_m)).swapaxes(0, 1)).clip(min=0)

    def inputs(self, positions_m: Floats) -> Floats:
        """[point, 2 * source]"""
        return self.lattice.to_fractions(positions_m).reshape(len(positions_m), -1)

    def zone_model(self, building: Building) -> ZoneModel:
        index = {sensor.name: position for position, sensor in enumerate(building.sensors)}
        sensors = np.array([index[name] for name in self.sensors], int)
        return ZoneModel(self.lattice, sensors, self.table[None, None], self.added(), self.errors)

    def added(self) -> dict[int, Dmgp]:
        """The emulators whose outputs are added to what the table gives."""
        return {count: model for count, model in self.by_count.items() if count > 1 or not self.superposed}

    def take(self, chosen: list[int]) -> "GridEmulators":
        """Those of some sensors."""
        return replace(
            self,
            sensors=tuple(self.sensors[index] for index in chosen),
            table=self.table[:, :, chosen],
            by_count={count: model.take(chosen) for count, model in self.by_count.items()},
            errors=self.errors[:, chosen],
            bounds=self.bounds[:, chosen],
            digests=tuple(self.digests[index] for index in chosen),
        )

    def joined(self, other: "GridEmulators") -> "GridEmulators":
        return replace(
            self,
            sensors=self.sensors + other.sensors,
            table=np.concatenate([self.table, other.table], axis=2),
            by_count={n: Dmgp.concatenate([model, other.by_count[n]]) for n, model in self.added().items()},
            errors=np.hstack([self.errors, other.errors]),
            bounds=np.hstack([self.bounds, other.bounds]),
            digests=self.digests + other.digests,
        )

    def to_arrays(self) -> Arrays:
        arrays = {
            "inside": self.lattice.inside,
            "sensors": np.array(self.sensors, str),
            "table": self.table.astype(np.float32),
            "counts": np.array(list(self.by_count), int),
            "superposed": np.array(self.superposed),
            "errors": self.errors,
            "bounds": self.bounds,
            "parameters": self.parameters,
            "digests": np.array(self.digests, str),
        }
        for count, model in self.by_count.items():
            arrays |= nest(f"sources-{count}", model.to_arrays())
        return arrays

    @classmethod
    def from_arrays(cls, zone: Zone, arrays: Arrays) -> "GridEmulators":
        return cls(
            lattice=Lattice.of(zone, arrays["inside"]),
            sensors=tuple(arrays["sensors"].tolist()),
            table=arrays["table"],
            by_count={n: Dmgp.from_arrays(unnest(f"sources-{n}", arrays)) for n in arrays["counts"].tolist()},
            superposed=bool(arrays["superposed"]),
            errors=arrays["errors"],
            # These came with format 3.
            bounds=arrays.get("bounds", np.full(arrays["errors"].shape[:2], np.nan)),
            parameters=arrays.get("parameters", np.zeros(len(arrays["errors"]), int)),
            digests=tuple(arrays.get("digests", np.zeros(0, str)).tolist()),
        )
