"""A published version, opened: its building, its simulated responses and its trained models."""

from collections.abc import Callable, Iterable
from functools import cached_property

from plumetrace.building.model import Building, Zone
from plumetrace.errors import InputError
from plumetrace.models.forward import Method, ZoneModel
from plumetrace.models.grid import GridEmulators
from plumetrace.models.pulse import pulse_zone_model
from plumetrace.models.room_emulator import EMULATOR_FILE, RoomEmulator
from plumetrace.simulation.airflows import Airflows
from plumetrace.simulation.days import Days
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.responses import ZoneResponses
from plumetrace.store.codecs import Arrays, unpack_arrays
from plumetrace.store.records import Version
from plumetrace.store.store import Store

BUILDING_FILE, PLAN_FILE = "building.json", "plan.json"
DAYS_FOLDER = "days/"
RESPONSES_FILE, AIRFLOWS_FILE, GRID_FILE = "responses.npz", "airflows.npz", "grid.npz"
RECENT_ZONES = 4


def zone_file(zone: Zone, name: str) -> str:
    """Files go by a zone's number, since its name may be any text."""
    return f"zone-{zone.number}/{name}"


def day_paths(paths: Iterable[str]) -> list[str]:
    """Those of the sampled days, in the days' order."""
    return sorted(path for path in paths if path.startswith(DAYS_FOLDER))


def read_days(paths: list[str], read: Callable[[str], bytes]) -> Days:
    return Days.joined([Days.from_parquet(read(path)) for path in paths])


class OpenVersion:
    """Reads files from the store as they are needed, and checks each against its checksum."""

    def __init__(self, store: Store, record: Version) -> None:
        self.store = store
        self.record = record
        self._recent: dict[int, ZoneResponses] = {}

    def without(self, unwanted: Callable[[str], bool]) -> "OpenVersion":
        """As if it had been built without the files at those paths."""
        files = {path: file for path, file in self.record.files.items() if not unwanted(path)}
        return OpenVersion(self.store, self.record.model_copy(update={"files": files}))

    def read(self, path: str) -> bytes:
        return self.store.read_file(self.record.building, self.record.files[path])

    def arrays(self, path: str) -> Arrays:
        return unpack_arrays(self.read(path))

    @cached_property
    def building(self) -> Building:
        return Building.model_validate_json(self.read(BUILDING_FILE))

    @cached_property
    def plan(self) -> Plan:
        return Plan.model_validate_json(self.read(PLAN_FILE))

    def responses(self, zone: Zone) -> ZoneResponses:
        """The few zones used last are kept, as an incident brings many questions about one."""
        recent = dict(self._recent)
        found = recent.pop(zone.number, None)
        found = found or ZoneResponses.from_arrays(zone, self.arrays(zone_file(zone, RESPONSES_FILE)))
        # Replaced whole, so that threads need no lock.
        self._recent = dict([*recent.items(), (zone.number, found)][-RECENT_ZONES:])
        return found

    @property
    def has_days(self) -> bool:
        return bool(day_paths(self.record.files))

    def days(self) -> Days:
        return read_days(day_paths(self.record.files), self.read)

    def airflows(self, zone: Zone) -> Airflows | None:
        """None unless the zone has a shape, and the version has days."""
        path = zone_file(zone, AIRFLOWS_FILE)
        return Airflows.from_arrays(self.arrays(path)) if path in self.record.files else None

    def room_emulator(self, zone: Zone) -> RoomEmulator | None:
        path = zone_file(zone, EMULATOR_FILE)
        return RoomEmulator.from_arrays(self.arrays(path)) if path in self.record.files else None

    def grid(self, zone: Zone) -> GridEmulators:
        return GridEmulators.from_arrays(zone, self.arrays(zone_file(zone, GRID_FILE)))

    def forward_model(self, method: Method) -> list[ZoneModel]:
        """One for each of the building's release zones."""
        return [self.zone_model(method, zone) for zone in self.building.release_zones]

    def check_built(self, method: Method) -> None:
        if method not in self.record.methods:
            raise InputError(
                f"This version of '{self.record.building}' was built without the method '{method}'. "
                f"Use {' or '.join(self.record.methods)}, or build it again with that method."
            )

    def zone_model(self, method: Method, zone: Zone) -> ZoneModel:
        self.check_built(method)
        if method == "grid":
            return self.grid(zone).zone_model(self.building)
        # With sampled days, the emulators of `pulse` serve those. The building as drawn is then simulated.
        if method == "pulse" and (path := zone_file(zone, "pulse.npz")) in self.record.files:
            return pulse_zone_model(zone, self.arrays(path))
        responses = self.responses(zone)
        return ZoneModel(responses.lattice, *responses.at_sensors(self.building, self.plan))
