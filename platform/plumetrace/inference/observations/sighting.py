"""Is there gas, and when did each sensor first show it? This needs no model of the building.

Sensors are taken as bought. Each has an offset, noise and perhaps whole-number steps, all read off its own
log, and it may spike, freeze or die. Gas is a rise above a sensor's own quiet level that outlasts one
reading.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.building.model import Building, Sensor
from plumetrace.inference.observations.faults import frozen
from plumetrace.inference.observations.traces import Trace
from plumetrace.readings.series import Readings, Series
from plumetrace.report import cautions

GAS_SCORE = 6  # Standard deviations, which noise passes once in a billion readings.
WIDTHS = (2, 4, 8, 32)  # Readings in the running means that are tested.
# No averaging makes gas of less than this many steps of a sensor's scale, or deviations of its noise.
LEAST_STEPS, LEAST_NOISES = 1.5, 2
# A rise is measured from the lowest stretch, so one noisy step can look like two.
PROOF_STEPS = 2.4
# An ordinary sensor's offset is about this; less if the file declares that the sensor is precise.
OFFSET_PPM, OFFSET_NOISES = 1.0, 20
# A level that never moves is taken for an offset up to this many of those, plus this share of the background.
FLAT_OFFSETS, FLAT_BACKGROUND_SHARE = 5, 0.5
STANDING_MARGIN = 1.5  # For a sensor's gain, and for a constant source that is stronger than declared.
NOISE_SHARE = 0.03  # Of a reading.
PUFFS_SHARE = 0.1  # Of a sensor's mean gas: the most scatter that is put down to its noise.
STEP_NOISE = 0.4  # Of a step: the noise of a sensor that rounds.
ENOUGH_FOR_NOISE = 20  # With fewer readings, a bend in a curve cannot be told from noise.
LEAD_READINGS, MOST_LEAD_READINGS = 4, 60  # Quiet ones before the gas, which give the baseline.
FROZEN_ABOVE_PPM = 50  # Below this, a sensor that rounds may well repeat itself.


@dataclass(frozen=True)
class Signal:
    """One sensor's readings. Arrays are [reading], and there may be none."""

    times_s: Floats
    ppm: Floats
    limit_ppm: Floats  # For a reading that says only "below this", else NaN.
    baseline_ppm: float  # What it shows with no gas.
    baseline_error_ppm: float
    noise_ppm: float = 0
    noise_share: float = NOISE_SHARE
    step_ppm: float = 0
    ceiling_ppm: float = np.inf
    onset_s: float = np.inf  # When it first showed gas.
    standing_ppm: float = 0  # The most that constant sources may add to its baseline.

    def __len__(self) -> int:
        return len(self.times_s)

    def take(self, chosen: Bools) -> "Signal":
        return replace(
            self, times_s=self.times_s[chosen], ppm=self.ppm[chosen], limit_ppm=self.limit_ppm[chosen]
        )

    @property
    def gas_ppm(self) -> Floats:
        return np.where(np.isnan(self.limit_ppm), self.ppm - self.baseline_ppm, 0)

    @property
    def has_gas(self) -> bool:
        return self.onset_s < np.inf

    @property
    def peak_ppm(self) -> float:
        return float(self.gas_ppm.max(initial=0))

    def as_trace(self) -> Trace:
        level = max(self.baseline_ppm, 0)
        noise = np.full(len(self), np.log1p(self.noise_ppm / (1 + level)))
        return Trace(
            self.times_s,
            np.log1p(self.ppm.clip(min=0)),
            noise,
            -np.isfinite(self.limit_ppm).astype(int),
            level,
        )


@dataclass(frozen=True)
class Sighting:
    signals: list[Signal]  # [sensor], within the period that matters
    # Sensors, by index, that read high but prove no gas: they hold one level, or have only just jumped.
    doubtful: dict[int, Signal]
    warnings: list[str]

    @property
    def has_gas(self) -> bool:
        return any(signal.has_gas for signal in self.signals)

    @property
    def onset_s(self) -> float:
        return min(signal.onset_s for signal in self.signals)


def usual_offset_ppm(noise: float) -> float:
    return min(OFFSET_PPM, OFFSET_NOISES * noise)


def sight_gas(
    building: Building,
    readings: Readings,
    traces: list[Trace],
    horizon_s: float,
    noise: float | None,
    standing_ppm: Mapping[str, float] | None = None,
) -> Sighting:
    """`traces` are the same readings, with their bounds. `noise` overrides the sensors' own."""
    sensors, nothing, warnings = building.sensors, Series(np.zeros(0), np.zeros(0)), []

    def warn(chosen: Sequence[object], words: Callable[[list[str]], str]) -> None:
        if names := [sensor.name for sensor, named in zip(sensors, chosen, strict=True) if named]:
            warnings.append(words(names))

    raw = [
        _signal(sensor, readings.series.get(sensor.name, nothing), trace, noise or sensor.noise)
        for sensor, trace in zip(sensors, traces, strict=True)
    ]
    if standing_ppm:
        raw = [
            replace(signal, standing_ppm=standing_ppm[sensor.name])
            for signal, sensor in zip(raw, sensors, strict=True)
        ]
    faults = [frozen(trace, horizon_s, FROZEN_ABOVE_PPM) for trace in traces]
    sound = [signal.take(~faulty | faulty.all()) for signal, faulty in zip(raw, faults, strict=True)]
    sound = _with_measured_noise(sound)
    spikes = [_spikes(signal) for signal in sound]
    warn([spiked.any() for spiked in spikes], cautions.spikes)
    signals = [signal.take(~spiked) for signal, spiked in zip(sound, spikes, strict=True)]

    rises = [_rising(signal) for signal in signals]
    held = [_is_high(signal) and not rise.any() for signal, rise in zip(signals, rises, strict=True)]
    jumped = [_has_jumped(signal) and not rise.any() for signal, rise in zip(signals, rises, strict=True)]
    dead = [
        bool(faulty.all()) and len(faulty) > 0 and not high for faulty, high in zip(faults, held, strict=True)
    ]
    periods = _periods(signals, rises, horizon_s)
    first_s = min(signal.times_s[0] for signal in signals if signal)
    # Gas that was there before the log began holds a level too. One sensor alone may as well be stuck.
    moving = [high and not faulty.all() for high, faulty in zip(held, faults, strict=True)]
    lasting = max(periods)[1] <= first_s if periods else sum(moving) > 1
    gas_now = bool(periods) or lasting or sum(jumped) > 1
    doubtful = {}
    for index, signal in enumerate(signals):
        if lasting and moving[index]:
            rises[index][:] = True
        elif (
            gas_now
            and jumped[index]
            and (not periods or signal.times_s[-1] - max(periods)[2] < horizon_s / 2)
        ):
            rises[index][-1] = True
        elif held[index] or jumped[index]:
            doubtful[index] = replace(signal, onset_s=signal.times_s[0 if held[index] else -1])
    stuck = [index in doubtful and held[index] for index in range(len(sensors))]
    broken = [is_stuck or bool(faulty.any()) for is_stuck, faulty in zip(stuck, faults, strict=True)]
    warn(broken, cautions.broken)
    warn([index in doubtful and not held[index] for index in range(len(sensors))], cautions.just_jumped)
    if not gas_now:
        return Sighting(
            [signal.take(np.full(len(signal), not gone)) for signal, gone in zip(signals, dead, strict=True)],
            doubtful,
            warnings,
        )

    periods = _periods(signals, rises, horizon_s)
    _, onset_s, end_s = max(periods)
    if len(periods) > 1:
        warnings.append(cautions.several_periods(len(periods), onset_s, end_s))
    chosen = []
    for signal, rise, left_out in zip(signals, rises, np.logical_or(stuck, dead), strict=True):
        within = (
            (onset_s - horizon_s / 2 < signal.times_s) & (signal.times_s < end_s + horizon_s / 2) & ~left_out
        )
        chosen.append(_rebased(signal.take(within), rise[within], onset_s))
    return Sighting(chosen, doubtful, warnings)


def _signal(sensor: Sensor, series: Series, trace: Trace, noise: float) -> Signal:
    background, levels = sensor.background_ppm, np.expm1(trace.values)
    hidden = (trace.bound < 0) & (levels > background)
    ppm = np.where(hidden, background, np.where(trace.bound > 0, levels, series.ppm))
    return Signal(
        times_s=trace.times_s,
        ppm=ppm,
        limit_ppm=np.where(hidden, levels, np.nan),
        baseline_ppm=background,
        baseline_error_ppm=usual_offset_ppm(noise),
        noise_ppm=noise * (1 + background),
        noise_share=max(noise, NOISE_SHARE),
        step_ppm=_step(ppm[trace.bound == 0]),
        ceiling_ppm=float(levels[trace.bound > 0].min(initial=np.inf)),
    )


def _step(ppm: Floats) -> float:
    """The step of a sensor that rounds, or 0. Few distinct readings cannot show a step of over 1 ppm."""
    gaps = np.diff(np.unique(ppm.round(9)))
    if not len(gaps):
        return 0.0
    step = float(gaps.min() if len(gaps) >= 4 else min(gaps.min(), 1))
    steps = np.round(gaps / step)
    return step if (abs(gaps / step - steps) <= 1e-3 + 1e-5 * steps).all() else 0.0


def _with_measured_noise(signals: list[Signal]) -> list[Signal]:
    """The noise that the readings show, where that is more than the file declares."""
    own = np.array([_scatter(signal) for signal in signals])
    usual = float(np.nanquantile(own, 0.4)) if np.isfinite(own).any() else 0.0
    noises = []
    for signal, scatter in zip(signals, np.nan_to_num(own), strict=True):
        # Gas adds scatter of its own, which is no measure of a quiet sensor.
        plain = signal.baseline_error_ppm + NOISE_SHARE * (signal.baseline_ppm + signal.standing_ppm)
        shown = max(scatter, min(usual, plain))
        if len(signal) < ENOUGH_FOR_NOISE:
            shown = min(shown, plain)
        elif np.ptp(signal.ppm) > 12 * shown:
            shown = max(usual, min(shown, plain / 2))
        if signal and signal.gas_ppm.mean() > max(_flat_ppm(signal), shown / 2):
            # Noise goes both ways. Readings that swing widely, and always upwards, are puffs of gas.
            shown = min(shown, max(plain, PUFFS_SHARE * signal.gas_ppm.mean()))
        noises.append(max(signal.noise_ppm, STEP_NOISE * signal.step_ppm, shown))
    return [replace(signal, noise_ppm=noise) for signal, noise in zip(signals, noises, strict=True)]


def _scatter(signal: Signal) -> float:
    """From second differences, less the largest fifth. For Gaussian noise, its standard deviation."""
    ppm = signal.ppm[np.isnan(signal.limit_ppm)]
    if len(ppm) < 5:
        return np.nan
    bends = np.sort(np.diff(ppm, 2) ** 2)
    return float(np.sqrt(bends[: int(np.ceil(0.8 * len(bends)))].mean() / 6) / 0.66)


def _least_rise(signal: Signal) -> float:
    return max(LEAST_STEPS * signal.step_ppm, LEAST_NOISES * signal.noise_ppm, signal.baseline_error_ppm)


def _spikes(signal: Signal) -> Bools:
    """[reading]: far from both neighbours, and not followed by the tail that gas would leave."""
    ppm = signal.ppm
    if len(ppm) < 4:
        return np.zeros(len(ppm), bool)
    padded = np.concatenate([ppm[2:3], ppm, ppm[-1:], ppm[-1:]])
    before, after, later = padded[:-3], padded[2:-1], padded[3:]
    higher, lower, noise = np.maximum(before, after), np.minimum(before, after), signal.noise_ppm
    margin = max(4 * noise, 1.5 * signal.step_ppm)
    peak = ppm - higher > margin + 0.5 * (higher - signal.baseline_ppm).clip(min=0)
    tail = (after - before > margin) & (later < after) & (after - before > 0.02 * (ppm - before))
    dip = lower - ppm > margin + 0.6 * (lower - signal.baseline_ppm).clip(min=0)
    # Between two spikes, the sound reading looks like a dip.
    spiked = peak & ~tail
    dip[0] = False
    return spiked | dip & ~np.roll(spiked, 1) & ~np.roll(spiked, -1) if dip.any() else spiked


def _quiet_level(signal: Signal) -> tuple[float, int]:
    """The lowest that the sensor stays for a while, and over how many readings."""
    width = min(max(len(signal) // 5, 1), MOST_LEAD_READINGS)
    return float(_running_mean(signal.ppm, width).min()), width


def _rising(signal: Signal) -> Bools:
    """[reading]: shows gas, as others beside it confirm."""
    gas = np.zeros(len(signal), bool)
    if len(signal) < 2:
        return gas
    level, quiet_readings = _quiet_level(signal)
    # A gradual rise leaves no quiet stretch, but starts from the first readings.
    level = min(level, max(float(signal.ppm[:2].mean()) + 2 * signal.noise_ppm, signal.ppm.min()))
    excess = signal.ppm - level
    # No reading counts for more than its higher neighbour, so one alone proves nothing.
    padded = np.concatenate([[-np.inf], excess, [-np.inf]])
    neighbour = np.maximum(padded[:-2], padded[2:])
    confirmed = np.minimum(excess, neighbour)
    for width in (width for width in WIDTHS if width <= len(signal)):
        needed = max(
            GAS_SCORE * signal.noise_ppm * np.sqrt(1 / width + 1 / quiet_readings),
            _least_rise(signal),
            PROOF_STEPS * signal.step_ppm,
        )
        if (passed := _running_mean(confirmed, width) > needed).any():
            gas |= (np.convolve(passed, np.ones(width)) > 0) & (excess > min(needed, _least_rise(signal)))
    # Gas that was there from the start has no quiet level to rise from.
    return gas | (gas.any() and not _plausible(signal, level))


def _has_jumped(signal: Signal) -> bool:
    if len(signal) < 2:
        return False
    rise = signal.ppm[-1] - np.median(signal.ppm[-9:-1])
    return bool(rise > max(GAS_SCORE * signal.noise_ppm, 1.5 * _least_rise(signal)))


def _flat_ppm(signal: Signal) -> float:
    usual = FLAT_OFFSETS * signal.baseline_error_ppm + FLAT_BACKGROUND_SHARE * signal.baseline_ppm
    return usual + STANDING_MARGIN * signal.standing_ppm


def _is_high(signal: Signal) -> bool:
    flat = _flat_ppm(signal)
    return bool(
        signal and np.median(signal.ppm) - signal.baseline_ppm > max(flat, GAS_SCORE * signal.noise_ppm)
    )


def _plausible(signal: Signal, level_ppm: float) -> bool:
    """Whether a sensor with no gas might show this, as in an occupied room."""
    return level_ppm < 3 * signal.baseline_ppm + STANDING_MARGIN * signal.standing_ppm + FLAT_OFFSETS * max(
        signal.baseline_error_ppm, signal.noise_ppm
    )


def _periods(signals: list[Signal], rises: list[Bools], horizon_s: float) -> list[tuple[float, float, float]]:
    """The highest rise, the start and the end of each period with gas."""
    times_s = np.concatenate([signal.times_s[rise] for signal, rise in zip(signals, rises, strict=True)])
    ppm = np.concatenate([signal.gas_ppm[rise] for signal, rise in zip(signals, rises, strict=True)])
    intervals_s = [
        np.ptp(signal.times_s) / len(signal)
        for signal, rise in zip(signals, rises, strict=True)
        if rise.any()
    ]
    order = np.argsort(times_s, kind="stable")
    breaks = np.flatnonzero(
        np.diff(times_s[order]) > max([horizon_s / 2, *(3 * float(gap) for gap in intervals_s)])
    )
    return [
        (ppm[part].max(), times_s[part[0]], times_s[part[-1]])
        for part in np.split(order, breaks + 1)
        if len(part)
    ]


def _rebased(signal: Signal, rise: Bools, onset_s: float) -> Signal:
    """With its own onset, and a baseline from the quiet before the first gas anywhere."""
    if not signal:
        return signal
    signal = replace(signal, onset_s=float(signal.times_s[rise].min(initial=np.inf)))
    # The last reading before the onset may already hold some gas.
    lead = signal.ppm[signal.times_s < onset_s]
    lead = lead[-MOST_LEAD_READINGS : -1 if len(lead) > 2 else None]
    if len(lead) < LEAD_READINGS:
        before = signal.ppm[signal.times_s < signal.onset_s]
        lead = before[: max(len(lead), min(LEAD_READINGS, len(before) - 1), 1)]
    spread = signal.baseline_error_ppm + 0.05 * signal.baseline_ppm + signal.standing_ppm / 2
    if not len(lead) or not _plausible(signal, level := float(lead.mean())):
        return replace(signal, baseline_error_ppm=spread)
    error = signal.noise_ppm / np.sqrt(len(lead))
    if len(lead) < LEAD_READINGS and level > signal.baseline_ppm + 2 * spread + 3 * error:
        return replace(signal, baseline_error_ppm=spread)
    return replace(
        signal, baseline_ppm=level, baseline_error_ppm=float(np.hypot(error, 0.3 * signal.step_ppm))
    )


def _running_mean(values: Floats, width: int) -> Floats:
    sums = np.concatenate([[0], values.cumsum()])
    return (sums[width:] - sums[:-width]) / width
