"""One building under watch: readings go in, and events come out. It reads no clock and no file."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from plumetrace.arrays import Bools
from plumetrace.monitoring import detector
from plumetrace.monitoring.batch import UNIX_FROM_S, Batch, to_readings
from plumetrace.monitoring.events import Event, Kind
from plumetrace.monitoring.history import RECENT_S, History, keys
from plumetrace.monitoring.incidents import WINDOW_S, Incident, Inquiry, Reply, Summary
from plumetrace.monitoring.site import Site
from plumetrace.readings.series import Readings
from plumetrace.report import events as words
from plumetrace.store.codecs import fingerprint

PAST_INCIDENTS = 20
_FAULTS = {detector.SILENT: words.SILENT, detector.STUCK: words.STUCK, detector.DRIFTING: words.DRIFTING}


class Tally(BaseModel):
    """What became of a batch."""

    accepted: int = Field(0, description="New readings, the late ones included.")
    late: int = Field(0, description="Older than their sensor's newest, and still used.")
    repeated: int = Field(0, description="Their sensor had a reading for that time already, which stands.")
    expired: int = Field(0, description="Over half an hour behind their sensor's newest: stored, not judged.")


class Memory(BaseModel):
    """All that a monitor knows, but for its arrays."""

    site: Site
    origin: datetime | None = None  # The clock time at 0 s.
    now_s: float | None = None  # The newest reading's time.
    arrived: float = 0  # When readings last came, by the machine's clock.
    arrival_gap_s: float = 0  # The longest usual wait for them.
    events: int = 0
    open: list[Incident] = []  # Oldest first.
    past: list[Summary] = []


class Monitor:
    def __init__(
        self, memory: Memory, state: detector.Records | None = None, readings: Batch | None = None
    ) -> None:
        self.memory = memory
        self.traits = detector.traits_of(memory.site)
        self.state = detector.first_state(self.traits, 0) if state is None else state
        self.history = History(len(self.traits), readings)

    @property
    def site(self) -> Site:
        return self.memory.site

    @property
    def incident(self) -> Incident | None:
        """The one that new readings belong to."""
        newest = self.memory.open[-1] if self.memory.open else None
        return newest if newest and newest.cleared_s is None else None

    def take(self, batch: Batch, arrived: float = 0) -> tuple[list[Event], Tally]:
        tally = Tally()
        return [event for events in self.steps(batch, tally, arrived) for event in events], tally

    def steps(self, batch: Batch, tally: Tally, arrived: float = 0) -> Iterator[list[Event]]:
        """Pauses at each moment that has events or belongs to an incident, having seen nothing later."""
        if not len(batch):
            return
        memory = self.memory
        if memory.now_s is None:
            self.state["heard_s"] = memory.now_s = float(batch["time_s"][0])
        fresh, late = self._sort_out(batch, tally)
        if len(fresh):
            self._note_arrival(arrived)
        if len(late):
            yield self._take_late(late)
        start = 0
        while start < len(fresh):
            faults = self.state["fault"].copy()
            in_incident = self.incident is not None
            end, memory.now_s = detector.advance(
                self.state, self.traits, fresh, start, memory.now_s, in_incident
            )
            self.history.add(fresh[start:end], self.keep_from_s())
            gas = self._follow_gas(memory.now_s) if end > start else []
            start = end
            yield gas + self._fault_events(faults, memory.now_s)

    def tick(self, machine_time: float, listening_since: float = 0) -> list[Event]:
        """Notices when nothing at all comes, which no reading can show."""
        memory = self.memory
        waited_s = machine_time - max(memory.arrived, listening_since)
        if memory.now_s is None or waited_s < max(
            detector.SILENT_S, detector.SILENT_GAPS * memory.arrival_gap_s
        ):
            return []
        faults, now_s = self.state["fault"].copy(), round(memory.now_s + machine_time - memory.arrived, 3)
        return self._fault_events(faults, now_s) if detector.notice_silence(self.state, now_s) else []

    def unanswered(self) -> Incident | None:
        """The oldest incident whose answer lacks some of its readings."""
        return next((each for each in self.memory.open if each.answered < each.revision), None)

    def inquiry(self, incident: Incident) -> Inquiry:
        batch, origin = self.history.between(incident.from_s, incident.until_s), self.memory.origin
        for name, offset_ppm in incident.offsets_ppm.items():
            if (number := self.site.numbers.get(name)) is not None:
                own = (batch["sensor"] == number) & (batch["bound"] == 0)
                batch["ppm"][own] = (batch["ppm"][own] - offset_ppm).clip(min=0)
        if origin is not None and incident.from_s > UNIX_FROM_S:
            batch["time_s"] = (batch["time_s"] - int(incident.from_s)).round(3)
            origin += timedelta(seconds=int(incident.from_s))
        readings = to_readings(self.site, batch, origin)
        return Inquiry(self.site.name, incident.id, incident.revision, incident.until_s, readings)

    def answer(self, reply: Reply) -> list[Event]:
        incident = next((each for each in self.memory.open if each.id == reply.incident), None)
        if incident is None or reply.revision <= incident.answered:
            return []
        incident.answered, events = reply.revision, []
        # One failure is told once.
        if reply.answer is not None or reply.detail != incident.failure:
            sensors = list(incident.sensors)
            events.append(self._event("update", incident, reply.time_s, sensors, reply.detail, reply.answer))
        if reply.answer is None:
            incident.failure = reply.detail
        else:
            incident.take_answer(reply.answer, reply.time_s, reply.detail)
        return events + self._close_finished()

    def reset(self) -> list[Event]:
        """Forgets the readings and what was learned from them, and closes the incidents."""
        memory, events = self.memory, []
        for incident in list(memory.open):
            incident.cleared_s = memory.now_s
            events.append(self._close(incident, words.RESET))
        self.memory = Memory(site=self.site, origin=memory.origin, events=memory.events, past=memory.past)
        self.state, self.history = detector.first_state(self.traits, 0), History(len(self.traits))
        return events

    def moved_to(self, site: Site) -> "Monitor":
        """For a new version of the building. Sensors that keep their name keep what was learned."""
        places = np.array([site.numbers.get(sensor.name, -1) for sensor in self.site.sensors])
        traits = detector.traits_of(site)
        state = detector.first_state(traits, self.memory.now_s or 0)
        kept = places >= 0
        # A corrected background is learned afresh, unless that would drop an alarm.
        kept[kept] = (traits["zero"][places[kept]] == self.traits["zero"][kept]) | (
            self.state["raised"][kept] > 0
        )
        state[places[kept]] = self.state[kept]
        readings = self.history.readings[kept[self.history.readings["sensor"]]]
        readings["sensor"] = places[readings["sensor"]]
        return Monitor(self.memory.model_copy(update={"site": site}), state, readings)

    def clock(self, time_s: float) -> str | None:
        return Readings({}, origin=self.memory.origin).clock(time_s)

    def _sort_out(self, batch: Batch, tally: Tally) -> tuple[Batch, Batch]:
        """The readings that are their sensor's newest, and the late ones that are still of use."""
        size, times_s = len(batch), batch["time_s"]
        # Readings of one moment nearly always come in the sensors' order, which rules out a repeat.
        if ((times_s[1:] == times_s[:-1]) & (batch["sensor"][1:] <= batch["sensor"][:-1])).any():
            batch = batch[np.unique(keys(batch), return_index=True)[1]]
        newest_s = np.where(self.state["count"], self.state["time_s"], -np.inf)[batch["sensor"]]
        behind, late = batch["time_s"] <= newest_s, batch[:0]
        if behind.any():
            expired = batch["time_s"] < newest_s - RECENT_S
            late, batch = batch[behind & ~expired], batch[~behind]
            late = late[~self.history.holds(late)]
            tally.expired = int(expired.sum())
        tally.late, tally.accepted = len(late), len(late) + len(batch)
        tally.repeated = size - tally.accepted - tally.expired
        return batch, late

    def _note_arrival(self, arrived: float) -> None:
        memory = self.memory
        if memory.arrived:
            longest_s = max(2 * memory.arrival_gap_s, detector.SILENT_S)
            memory.arrival_gap_s = max(0.9 * memory.arrival_gap_s, min(arrived - memory.arrived, longest_s))
        memory.arrived = arrived

    def _take_late(self, late: Batch) -> list[Event]:
        """They may complete a rise that was missed, so a copy of the detector goes over that time again."""
        now_s = self.memory.now_s or 0.0
        self.history.add(late, self.keep_from_s())
        if not self.incident:
            earlier = [*self.memory.past, *self.memory.open]
            cleared_s = max((each.cleared_s or 0 for each in earlier), default=-np.inf)
            again = self.history.between(max(late["time_s"][0] - WINDOW_S, cleared_s), now_s)
            copy, start = self.state.copy(), 0
            copy["score"] = copy["lifted"] = 0
            copy["ppm"] = copy["baseline"]
            copy["time_s"] = copy["heard_s"] = then_s = float(again["time_s"].min(initial=now_s))
            while start < len(again) and not copy["raised"].any():
                start, then_s = detector.advance(copy, self.traits, again, start, then_s, False)
            if not (raised := copy["raised"] > 0).any():
                return []
            for name, value in (("raised", 1), ("calm", 0), ("high_s", now_s), ("score", 0), ("lifted", 0)):
                self.state[name][raised] = value
        return self._follow_gas(now_s)

    def keep_from_s(self) -> float:
        return min([self._recent_from_s(), *(each.from_s for each in self.memory.open)])

    def _recent_from_s(self) -> float:
        # Slow sensors need longer, to show what they read before a rise.
        return (self.memory.now_s or 0) - max(RECENT_S, 12 * float(self.state["gap_s"].max()))

    def _follow_gas(self, now_s: float) -> list[Event]:
        raised, incident = self.state["raised"] > 0, self.incident
        if incident is None:
            return [self._open(now_s, raised)] if raised.any() else []
        if not raised.any():
            incident.until_s, incident.revision = now_s, incident.revision + 1
            for each in self.memory.open:
                each.cleared_s = now_s if each.cleared_s is None else each.cleared_s
            return []
        # A failed sensor's last readings would hide a second release for ever.
        failed = raised & ((self.state["fault"] == detector.SILENT) | (self.state["fault"] == detector.STUCK))
        incident.blind |= dict.fromkeys(self._names(failed), now_s)
        excess = np.where(raised & ~failed, detector.confirmed_excess(self.state), 0)
        noises = detector.noises(self.state, self.traits)
        renewed = excess > incident.renewal_ppm(noises)
        if any(incident.blind.get(name, -np.inf) > now_s - 2 * WINDOW_S for name in self._names(renewed)):
            incident.trough = None  # The gas never waned: it was only out of sight.
        elif renewed.any():
            return [self._open(now_s, renewed, incident)]
        incident.note_level(now_s, float(excess.max()), float(noises[raised].min()))
        incident.sensors += [name for name in self._names(raised) if name not in incident.sensors]
        incident.until_s, incident.revision = now_s, incident.revision + 1
        return []

    def _open(self, now_s: float, sensors: Bools, first: Incident | None = None) -> Event:
        memory, names = self.memory, self._names(sensors)
        if first and first.trough:
            from_s = max(first.trough[0] - 2 * WINDOW_S, first.alarm_s)
            before = self.history.between(from_s, from_s + WINDOW_S)
            levels = self.state["baseline"].copy()
            for number in np.unique(before["sensor"]):
                levels[number] = np.median(before["ppm"][before["sensor"] == number])
        else:
            ended_s = [each.cleared_s - WINDOW_S for each in (*memory.past, *memory.open) if each.cleared_s]
            from_s = max([self._recent_from_s(), *(end_s for end_s in ended_s if end_s < now_s)])
            levels = np.where(self.state["count"] > detector.FIRST_READINGS, self.state["baseline"], 0)
        # Localizing allows for a small offset, but knows nothing of drift, people or an earlier release.
        offsets = levels - self.traits["zero"]
        large = offsets > np.maximum(self.traits["allowance"] / 2, 2 * self.traits["noise"])
        incident = Incident(
            id=fingerprint(self.site.name, memory.events, now_s)[:12],
            alarm_s=now_s,
            sensors=list(names),
            peak_ppm=max(0.0, float(detector.confirmed_excess(self.state)[sensors].max())),
            from_s=from_s,
            until_s=now_s,
            offsets_ppm=dict(zip(self._names(large), offsets[large].round().tolist(), strict=True)),
        )
        memory.open.append(incident)
        detail = words.naming(words.GAS_AGAIN if first else words.GAS, names)
        return self._event("alarm", incident, now_s, names, detail)

    def _close_finished(self) -> list[Event]:
        """An incident's last answer comes before its end."""
        over = [
            each for each in self.memory.open if each.cleared_s is not None and each.answered == each.revision
        ]
        return [self._close(each, words.CLEARED) for each in over]

    def _close(self, incident: Incident, detail: str) -> Event:
        memory = self.memory
        memory.open.remove(incident)
        memory.past = [*memory.past, incident.summary()][-PAST_INCIDENTS:]
        return self._event("clear", incident, incident.cleared_s or 0, incident.sensors, detail)

    def _fault_events(self, before: np.ndarray, now_s: float) -> list[Event]:
        faults = self.state["fault"]
        if not (changed := faults != before).any():
            return []
        events = []
        for fault in np.unique(faults[changed]).tolist():
            names = self._names(changed & (faults == fault))
            kind: Kind = "sensor_fault" if fault else "sensor_restored"
            detail = words.naming(_FAULTS.get(fault, words.RESTORED), names)
            events.append(self._event(kind, self.incident, now_s, names, detail))
        return events

    def _event(
        self,
        kind: Kind,
        incident: Incident | None,
        time_s: float,
        sensors: list[str],
        detail: str,
        answer: dict[str, Any] | None = None,
    ) -> Event:
        self.memory.events += 1
        return Event(
            event=kind,
            building=self.site.name,
            number=self.memory.events,
            incident=incident.id if incident else None,
            time_s=time_s,
            clock=self.clock(time_s),
            sensors=sensors,
            detail=detail,
            answer=answer,
        )

    def _names(self, chosen: Bools) -> list[str]:
        return [self.site.sensors[number].name for number in np.flatnonzero(chosen)]
