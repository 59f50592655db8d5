"""The ripple in a distribution that a Fourier series ends too soon to see.

A sum of times near d clusters at the multiples of d. Its transform is then tiny over a wide band,
and revives at the frequency 2π/d. A series that ends inside that band seems to have converged, so
the revivals, or resonances, are found from the model's own times, and counted as error.

Services that arrive at the rates λ_i for a time T have the transform exp(−T·decay(ω)) in modulus,
where decay(ω) = Σ λ_i·(1 − Re E[exp(iωB_i)]). So they resonate at the minima of the decay.
Switchovers that have several values resonate at the maxima of their own transform.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import inf, pi, sqrt
from typing import NamedTuple

import numpy as np

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.model.system import System
from derive.numeric.families import excess
from derive.numeric.special import Array, powers
from derive.numeric.times import tally

SIDE = 128
"""A scan has SIDE² equally spaced frequencies."""

SCAN_STEP = 0.7
"""Their spacing is at most this over the typical time, so that nine or more lie between two
resonances."""

SHARP = 0.35
"""A time with a density and a greater scv than this has no resonance."""

FAINT = 0.01
"""Where the transform of a time with a density stays below this, it is no longer followed."""


class Peaks(NamedTuple):
    """By resonance: its frequency, the decay there, and the switchovers' modulus there.

    The last one stands for all that lie beyond the scan.
    """

    frequencies: Array
    decays: Array
    heights: Array


class Ripple(NamedTuple):
    """Σ a/ω and Σ a/ω², over resonances of frequency ω and relative amplitude a."""

    of_jumps: float
    of_kinks: float


class Groups(NamedTuple):
    """Batches and routes tie services together, and such a sum resonates at its own frequencies.

    No sum that recurs is longer than `longest`. The `lone` services, each with its rate, are those
    of customers who come alone and leave after one; they damp a resonance that is not theirs.
    """

    longest: float
    lone: Sequence[tuple[float, Distribution]] = ()

    @staticmethod
    def of(system: System) -> "Groups | None":
        queues = system.queues
        if not system.routed and not any(queue.batch for queue in queues):
            return None
        means = [float(queues[index].service.mean) for index in system.server.stages]
        longest = largest_batch(system) * (sum(means) if system.routed else max(means))
        lone = []
        for queue in queues:
            leaving = max(1 - float(sum(chance for _, chance in queue.route)), 0)
            lone.append((float(queue.arrival_rate) * _alone(queue.batch) * leaving, queue.service))
        return Groups(longest, lone)


def largest_batch(system: System) -> float:
    """Of those that can resonate as one. The sizes of a geometric batch are too spread for that."""
    batches = (queue.batch for queue in system.queues)
    return max((float(b.greatest) for b in batches if isinstance(b, known.Discrete)), default=1.0)


def _alone(batch: Distribution | None) -> float:
    """The chance that an arrival is one customer."""
    if isinstance(batch, known.Discrete):
        return batch.chances.get(1.0, 0.0)
    return 1 / float(batch.mean) if batch else 1.0


class Resonances:
    """Those of a time that consists of Poisson numbers of `services`, and of `switchovers`.

    `services` pairs each with its rate. If the time is `whole`, it holds every switchover once;
    otherwise it holds some of them. The time may also hold a constant `offset`.
    """

    def __init__(
        self,
        services: Sequence[tuple[float, Distribution]],
        switchovers: Sequence[Distribution],
        whole: bool,
        groups: Groups | None = None,
        offset: float = 0.0,
    ) -> None:
        rates: dict[int, float] = defaultdict(float)
        for rate, time in services:
            rates[id(time)] += rate
        distinct = {id(time): time for rate, time in services if rate and time.mean}
        self.services = [(rates[key], time) for key, time in distinct.items()]
        self.switchovers, self.whole = [time for time in switchovers if time.mean], whole
        self.groups, self.offset = groups, offset
        self.load = sum(rate * float(time.mean) for rate, time in self.services)

    def unseen(self, x: float, band: tuple[float, float]) -> Ripple:
        """The ripple near x that a series misses, if it can measure its own terms in `band`.

        Each resonance beyond the band adds its amplitude: the switchovers' height there, damped
        by the services that make up x. One is left out if a resonance of the same scan inside the
        band is at least as strong, since the series has then measured a ripple of that size.
        """
        # How long the arrivals that make up x were gathered for: at least, and at most.
        load = max(self.load, 1e-100)
        shortest = max(x - self.offset - self._switching, 0) * min(load, 1 / load) / 2
        longest = x / load
        of_jumps = of_kinks = 0.0
        for frequencies, decays, heights in self._peaks_by_scan:
            frequencies = np.append(frequencies[:-1], max(frequencies[-1], 1.01 * band[1]))
            strengths = np.log(heights / frequencies) - longest * decays
            is_inside = (frequencies >= band[0]) & (frequencies <= band[1])
            is_unseen = frequencies > band[1]
            is_unseen &= strengths > strengths[is_inside].max(initial=-inf)
            ripples = (heights * np.exp(-shortest * decays) / frequencies)[is_unseen]
            of_jumps += ripples.sum()
            of_kinks += (ripples / frequencies[is_unseen]).sum()
        ripple, frequency = self._of_groups(shortest, band[1])
        return Ripple(of_jumps + ripple, of_kinks + ripple / frequency)

    def _of_groups(self, duration: float, beyond: float) -> tuple[float, float]:
        """Twice the greatest a/ω that a group may cause, and the least ω at which it can.

        A series that reaches the frequency of each single service has met those of the groups.
        """
        sizes = [float(time.mean) for _, time in self._sharp]
        if not self.groups or not sizes or beyond >= 2 * pi / min(sizes):
            return 0.0, beyond
        lowest = max(beyond, 0.9 * 2 * pi / self.groups.longest)
        spacing, lone_decay = self._lone_decay
        frequencies = spacing * np.arange(SIDE**2)
        later = frequencies > lowest
        ripples = np.exp(-duration * lone_decay[later]) / frequencies[later]
        damping = np.exp(-duration * np.interp(lowest, frequencies, lone_decay, right=0))
        ripple = max(ripples.max(initial=0), damping / lowest)
        ripple = min(ripple, np.exp(-duration * self._least_decay(lowest)) / lowest)
        return 2 * ripple * self._envelope(np.array([lowest]))[0], lowest

    @cached_property
    def _lone_decay(self) -> tuple[float, Array]:
        """The spacing of a scan, and the decay on it that the lone services cause."""
        spacing = min(_spacings(self._sharp))
        return spacing, _decay(self.groups.lone if self.groups else (), spacing)

    @cached_property
    def _sharp(self) -> list[tuple[float, Distribution]]:
        return [(rate, time) for rate, time in self.services if _is_sharp(time)]

    @cached_property
    def _switching(self) -> float:
        """A time that the switchovers seldom exceed together."""
        variance = sum(_variance(time) for time in self.switchovers)
        usual = sum(float(time.mean) for time in self.switchovers) + 6 * sqrt(variance)
        return min(usual, sum(float(time.greatest) for time in self.switchovers))

    @cached_property
    def _peaks_by_scan(self) -> list[Peaks]:
        """The resonances that each scan finds."""
        found = []
        for spacing in _spacings(self._sharp):
            decay = _decay(self.services, spacing)
            places, depths = _minima(decay)
            places, depths = _with_sequel(places, depths, self._least_decay(spacing * SIDE**2))
            heights = self._envelope(places * spacing)
            found.append(Peaks(places * spacing, depths, heights))
        varying = [(1.0, time) for time in self.switchovers if self._may_resonate(time)]
        for spacing in _spacings(varying):
            for profile in self._switchover_profiles(spacing):
                places, depths = _minima(1 - profile)
                decays = _decay(self.services, spacing)[np.round(places).astype(int)]
                places, decays = _with_sequel(places, decays, self._least_decay(spacing * SIDE**2))
                heights = np.append(1 - depths, profile[SIDE**2 // 2 :].max())
                found.append(Peaks(places * spacing, decays, heights))
        return [peaks._replace(heights=np.maximum(peaks.heights, 1e-300)) for peaks in found]

    def _may_resonate(self, switchover: Distribution) -> bool:
        """A switchover that is always there only shifts the time, unless it has several values."""
        return _has_several_atoms(switchover) if self.whole else _is_sharp(switchover)

    def _least_decay(self, frequency: float) -> float:
        """The decay is at least this from that frequency on."""
        at = np.array([frequency])
        return sum(rate * (1 - modulus_bound(time, at)[0]) for rate, time in self.services)

    def _envelope(self, frequencies: Array) -> Array:
        """A bound on what the switchovers leave of a resonance."""
        bound = np.ones(len(frequencies))
        if self.whole:
            for time, count in tally(self.switchovers):
                bound *= modulus_bound(time, frequencies) ** count
        return bound

    def _switchover_profiles(self, spacing: float) -> list[Array]:
        """Functions of the frequency, at most 1, that peak where the switchovers resonate."""
        scans = [(_scan(time, spacing), count) for time, count in tally(self.switchovers)]
        if self.whole:
            return [np.prod([abs(scan) ** count for scan, count in scans], axis=0)]
        total = len(self.switchovers)
        modulus = np.sum([abs(scan) * count for scan, count in scans], axis=0) / total
        real = np.sum([scan.real * count for scan, count in scans], axis=0) / total
        return [modulus, real] if any(map(_has_several_atoms, self.switchovers)) else [real]


def _decay(services: Sequence[tuple[float, Distribution]], spacing: float) -> Array:
    decay = np.zeros(SIDE**2)
    for rate, time in services:
        if rate and time.mean:
            decay += rate * (1 - _scan(time, spacing).real)
    return decay


def _variance(time: Distribution) -> float:
    first, second = map(float, time.moments(2))
    return max(second - first**2, 0.0)


def _atomic_part(time: Distribution) -> known.Discrete:
    return next((part for part in time.parts if isinstance(part, known.Discrete)), known.ZERO)


def _has_several_atoms(time: Distribution) -> bool:
    return len(_atomic_part(time).chances) > 1


def _is_sharp(time: Distribution) -> bool:
    """Whether the transform revives. That of a Pareto does, by the edge at its least value.

    A density that starts at 0 and is widely spread is taken to have no peak elsewhere.
    """
    if time.least or _atomic_part(time).mean:
        return True
    return _variance(time) < SHARP * float(time.mean) ** 2


def _spacings(times: Sequence[tuple[float, Distribution]]) -> list[float]:
    """Of the scans: one for the typical time, and one more if the work comes in far longer ones.

    They are powers of 2, so that a scan is used again at another load.
    """
    if not times:
        return []
    sizes, weights = [], []
    for rate, time in times:
        atoms = _atomic_part(time)
        values, chances = atoms.arrays
        sizes.append(values + max(float(time.mean - atoms.mean), 0))
        weights.append(rate * chances)
    size, weight = np.concatenate(sizes), np.concatenate(weights)
    unit = size.max()
    size = size / unit
    by_count = unit * sqrt(weight @ size**2 / weight.sum())
    by_work = unit * sqrt(weight @ size**3 / (weight @ size))
    scales = [by_count, by_work] if by_work > 3 * by_count else [by_work]
    return [2.0 ** np.floor(np.log2(SCAN_STEP / scale)) for scale in scales]


def _minima(profile: Array) -> tuple[Array, Array]:
    """The place and the value of each local minimum, by a parabola through three points."""
    left, middle, right = profile[:-2], profile[1:-1], profile[2:]
    curvature = left + right - 2 * middle
    at = np.flatnonzero((middle <= left) & (middle < right) & (curvature > 1e-9 * profile.max()))
    offsets = (left[at] - right[at]) / (2 * curvature[at])
    values = middle[at] - curvature[at] * offsets**2 / 2
    # The parabola itself is off by some 2% of the curvature; err on the side of the resonance.
    return at + 1 + offsets, np.maximum(values - 0.02 * curvature[at] * abs(offsets), 0)


def _with_sequel(places: Array, depths: Array, least: float) -> tuple[Array, Array]:
    """With one more resonance, which stands for all that lie beyond the scan."""
    return np.append(places, SIDE**2), np.append(depths, least)


@lru_cache(maxsize=64)
def _scan(time: Distribution, spacing: float) -> Array:
    """E[exp(iωT)] at ω = 0, spacing, 2·spacing, …; for a time that is not sharp, a bound on it."""
    frequencies = spacing * np.arange(SIDE**2)
    if not _is_sharp(time):
        return modulus_bound(time, frequencies)
    # With ω = (SIDE·j + k)·spacing, the sum over the atoms is a product of two matrices.
    values, chances = _atomic_part(time).arrays
    coarse = powers(np.exp(1j * SIDE * spacing * values), SIDE) * chances  # (j, atom)
    fine = powers(np.exp(1j * spacing * values), SIDE)  # (k, atom)
    scan = (coarse @ fine.T).ravel()
    for part in time.parts:
        if not isinstance(part, known.Discrete):
            is_followed = modulus_bound(part, frequencies) > FAINT
            scan[is_followed] *= 1 + excess(part, 1j * frequencies[is_followed])
            scan[~is_followed] = 0
    return scan


def modulus_bound(time: Distribution, frequencies: Array) -> Array:
    """About the greatest |E[exp(iωT)]| from each frequency on."""
    bound = np.ones(len(frequencies))
    for part in time.parts:
        if not isinstance(part, known.Discrete):
            bound *= np.interp(frequencies, *_modulus_table(part))
    return bound


@lru_cache(maxsize=256)
def _modulus_table(time: Distribution) -> tuple[Array, Array]:
    frequencies = 1.3 ** np.arange(-20.0, 80) / float(time.mean)
    moduli = np.nan_to_num(abs(1 + excess(time, 1j * frequencies)), nan=1)
    return frequencies, np.maximum.accumulate(np.minimum(moduli, 1)[::-1])[::-1]
