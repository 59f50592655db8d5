"""Exact Markov chains of small polling systems, which share no code with the engines.

`Chain` has one or two gated or exhaustive queues whose times take a few values each. Times are
whole numbers of TICK, so that a tie with x is decided exactly. `SmoothChain` has one gated queue,
of whose two times one has a density. Queue lengths are cut off where under 1e-14 is left.
"""

from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

TICK = Fraction(1, 10**12)
NEGLIGIBLE = 1e-18


class Station(NamedTuple):
    """`service` and `switchover` are lists of equally likely decimals, as text."""

    rate: float
    service: list
    switchover: list
    discipline: str
    scheduling: str = "FCFS"
    initial: int = 0


class Atoms(NamedTuple):
    ticks: np.ndarray
    chances: np.ndarray

    @staticmethod
    def of(ticks, chances):
        ticks, chances = np.ravel(ticks), np.ravel(chances)
        keep = chances > NEGLIGIBLE
        distinct, where = np.unique(ticks[keep], return_inverse=True)
        return Atoms(distinct, np.bincount(where, chances[keep]))

    @staticmethod
    def sample(texts):
        return Atoms.of([int(Fraction(x) / TICK) for x in texts], np.ones(len(texts)) / len(texts))

    @property
    def times(self):
        return self.ticks * float(TICK)

    def plus(self, other):
        ticks = np.add.outer(self.ticks, other.ticks)
        return Atoms.of(ticks, np.outer(self.chances, other.chances))

    def tail(self, x):
        return self.chances[self.ticks > Fraction(x) // TICK].sum()


def poisson(count, mean):
    return np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1))


def at_least(count, mean):
    """P(a Poisson number is at least `count`). On a lattice, few of the means differ."""
    means, where = np.unique(mean, return_inverse=True)
    if len(means) * count.max(initial=0) >= mean.size:
        return special.gammainc(count, mean)
    table = special.gammainc(np.arange(1, count.max() + 1)[:, None], means)
    return table[count - 1, where.reshape(mean.shape)]


def settled(step, state):
    for _ in range(5000):
        before, state = state, step(state)
        state /= state.sum()
        if abs(state - before).max() < 5e-16:
            break
    return state


class Chain:
    """The state is the matrix of the chances of both queue lengths, the polled queue first."""

    def __init__(self, stations, room=64):
        self.stations, self.room = stations, room
        self.counts = np.arange(room)
        self.width = room if len(stations) == 2 else 1
        for name in ("sums", "visit", "kernel", "cycle", "intervisit"):
            setattr(self, name, cache(getattr(self, name)))

    def sums(self, q):
        """The atoms of the sum of k services, for every k, as flat arrays (k, ticks, chances)."""
        station, found = self.stations[q], [Atoms.sample(["0"])]
        service = Atoms.sample(station.service)
        for _ in range(self.room * (3 if station.discipline == "exhaustive" else 1) - 1):
            found.append(found[-1].plus(service))
        k = np.concatenate([np.full(len(atoms.ticks), k) for k, atoms in enumerate(found)])
        return k, *map(np.concatenate, zip(*found, strict=True))

    def visit(self, q):
        """The possible lengths of a visit, and their chances by the number that the poll finds."""
        station, (k, ticks, chances) = self.stations[q], self.sums(q)
        n = self.counts[:, None]
        if station.discipline == "gated":
            weights = (k == n) * chances
        else:  # by the ballot theorem, k services end a busy period that starts with n
            arrivals = poisson(np.maximum(k - n, 0), station.rate * ticks * float(TICK))
            weights = np.where(k >= n, np.where(k, n / np.maximum(k, 1), 1) * arrivals, 0) * chances
        distinct, where = np.unique(ticks, return_inverse=True)
        return distinct, np.array([np.bincount(where, row) for row in weights])

    def other_rate(self, q):
        return self.stations[1 - q].rate if len(self.stations) == 2 else 0.0

    def joining(self, q, ticks):
        """The FFT of the other queue's arrivals in each of these times."""
        circle = np.exp(-2j * np.pi * np.arange(self.width // 2 + 1) / self.width)
        return np.exp(np.outer(self.other_rate(q) * ticks * float(TICK), circle - 1))

    def kernel(self, q):
        """By frequency of the other queue's arrivals: from this poll's count to the next count."""
        station, (ticks, weights) = self.stations[q], self.visit(q)
        switchover = Atoms.sample(station.switchover)
        gathering = station.rate * ticks * float(TICK) * (station.discipline == "gated")
        own = poisson(self.counts, gathering[:, None])
        during = np.array([(weights * wave) @ own for wave in self.joining(q, ticks).T])
        jumps = self.counts - self.counts[:, None]
        after = 0
        for time, chance, waves in zip(
            switchover.times, switchover.chances, self.joining(q, switchover.ticks), strict=True
        ):
            added = np.where(jumps >= 0, poisson(abs(jumps), station.rate * time), 0)
            after = after + chance * waves[:, None, None] * added
        return during @ after

    def stage(self, q, state):
        """From the poll of queue q to the next poll."""
        spectrum = np.fft.rfft(state, axis=1).T[:, None, :] @ self.kernel(q)
        state = (
            np.fft.irfft(spectrum[:, 0].T, self.width, axis=1)
            if self.width > 1
            else spectrum[0].real.T
        )
        return state.T if self.width > 1 else state

    def tour(self, state):
        for q in range(len(self.stations)):
            state = self.stage(q, state)
        return state

    def start(self):
        state = np.zeros((self.room, self.width))
        state[self.stations[0].initial, self.stations[-1].initial if self.width > 1 else 0] = 1
        return state

    @cached_property
    def polls(self):
        first = settled(self.tour, self.start())
        return [first, self.stage(0, first)]

    def visit_from(self, q, state):
        ticks, weights = self.visit(q)
        return Atoms.of(ticks, state.sum(axis=1) @ weights)

    def cycle_from(self, q, state, with_own_visit=True):
        """The time to the next poll of queue q; or only that from the end of its visit."""
        ticks, weights = self.visit(q)
        rows = weights.T @ state  # (length of the visit, the other queue's count)
        keep = rows.sum(axis=1) > NEGLIGIBLE
        ticks, rows = ticks[keep], rows[keep]
        parts = []
        switchover = Atoms.sample(self.stations[q].switchover)
        for move, chance in zip(*switchover, strict=True):
            counted = ticks * with_own_visit + move
            if self.width == 1:
                parts.append(Atoms.of(counted, chance * rows))
                continue
            found = np.fft.irfft(np.fft.rfft(rows) * self.joining(q, ticks + move), self.width)
            lengths, chances = self.visit(1 - q)
            parts.append(Atoms.of(np.add.outer(counted, lengths), chance * found @ chances))
        total = Atoms.of(*map(np.concatenate, zip(*parts, strict=True)))
        return (
            total if self.width == 1 else total.plus(Atoms.sample(self.stations[1 - q].switchover))
        )

    def cycle(self, q):
        return self.cycle_from(q, self.polls[q])

    def intervisit(self, q):
        return self.cycle_from(q, self.polls[q], with_own_visit=False)

    @property
    def lost(self):
        """A measure of what the cut at `room` leaves out."""
        missing = max(1 - self.cycle(q).chances.sum() for q in range(len(self.stations)))
        return max(missing / 10, *(abs(state[-3:]).sum() for state in self.polls))

    def tail(self, q, measure, x):
        if measure == "cycle_time":
            return self.cycle(q).tail(x)
        if measure == "wait":
            return self.wait_tail(q, Fraction(x))
        service = self.stations[q].service
        return np.mean([self.wait_tail(q, Fraction(x) - Fraction(size)) for size in service])

    def wait_tail(self, q, x):
        """An integral over the moment of arrival. ∫ poisson(k, λu) du is a gamma function."""
        if x < 0:
            return 1.0
        station, (k, ticks, chances) = self.stations[q], self.sums(q)
        rate, work, x = station.rate, ticks * float(TICK), float(x)

        def integral(upper, k):
            return at_least(k + 1, rate * np.maximum(upper, 0)) / rate

        if station.discipline == "exhaustive":
            # Takács: in M/G/1, P(W > y) = (1 − ρ)·Σ P(k services take v > y)·poisson(k, λ(v − y)).
            # The wait adds the rest of an absence of the server.
            idle = 1 - rate * np.mean([float(size) for size in station.service])
            if not any(float(time) for s in self.stations for time in s.switchover):
                return idle * (chances * poisson(k, rate * abs(work - x)))[work > x].sum()
            matters = chances * special.gammainc(k + 1, rate * work) > NEGLIGIBLE
            k, work, chances, absences = (
                k[matters],
                work[matters],
                chances[matters],
                self.intervisit(q),
            )
            is_short = absences.times < x
            lengths = np.append(absences.times[is_short], x)
            weights = np.append(absences.chances[is_short], absences.chances[~is_short].sum())
            inside = integral(work - x + lengths[:, None], k) - integral(work - x, k)
            beyond = absences.chances @ np.maximum(absences.times - x, 0)
            return (idle * weights @ inside @ chances + beyond) / (
                absences.chances @ absences.times
            )
        cycles = self.cycle(q)
        # Leave out the pairs of a cycle and a number ahead that hardly occur.
        likely = np.outer(cycles.chances, chances)
        likely *= special.gammainc(self.counts + 1, rate * cycles.times[:, None])[:, k]
        rows, columns = np.nonzero(likely > NEGLIGIBLE)
        length, k, work = cycles.times[rows], k[columns], work[columns]
        if station.scheduling == "FCFS":  # k came in the time u before it, and it waits length − u
            spans = integral(np.minimum(length + work - x, length), k)
        elif station.scheduling == "LCFS":  # k come in the time u that it waits for the gate
            spans = integral(length, k) - integral(np.minimum(x - work, length), k)
        else:  # ROS: k others go first, whenever they came
            share = integral(length, k) / length
            spans = share * np.clip(length + work - x, 0, length)
        total = (cycles.chances[rows] * chances[columns]) @ spans
        return total / (cycles.chances @ cycles.times)


class SmoothChain:
    """A time is ("constant", value), ("gamma", mean, scv) or ("uniform", low, high)."""

    def __init__(self, rate, service, switchover, room=128):
        self.rate, self.service, self.switchover = rate, service, switchover
        self.counts = np.arange(room)
        gathered = rate * (np.exp(-2j * np.pi * self.counts / room) - 1)
        rows = self.transform(service, gathered) ** self.counts[:, None]
        self.matrix = np.fft.ifft(rows * self.transform(switchover, gathered)).real
        self.poll = settled(lambda state: state @ self.matrix, 1.0 * (self.counts == 0))
        self.lost = abs(self.poll[-3:]).sum()

    @staticmethod
    def transform(time, t):
        kind, a, *rest = time
        if kind == "constant":
            return np.exp(t * a)
        if kind == "gamma":
            return np.exp(-special.log1p(-t * a * rest[0]) / rest[0])
        spread = t * (rest[0] - a) + 1e-300
        return np.exp(t * a) * np.expm1(spread) / spread

    @staticmethod
    def sum_tail(time, n, x):
        """P(n of these times take longer than x), for n ≥ 1."""
        kind, a, b = time
        if kind == "gamma":
            return special.gammaincc(n / b, np.maximum(x, 0) / (a * b))
        n, scaled = np.broadcast_arrays(n, (x - n * a) / (b - a))
        tails = 1.0 * (scaled <= 0)
        for at in np.flatnonzero((scaled > 0) & (scaled < n)):
            tails[at] = stats.irwinhall(n[at]).sf(scaled[at])
        return tails

    def cycle_tail(self, state, x):
        n = self.counts
        if self.service[0] == "constant":
            rest = np.array([float(x - k * Fraction(str(self.service[1]))) for k in n])
            return state @ self.sum_tail(self.switchover, 1, rest)
        rest = float(x - Fraction(str(self.switchover[1])))
        return state[0] * (rest < 0) + state[1:] @ self.sum_tail(self.service, n[1:], rest)

    def wait_tail(self, x, terms=2**15):
        """By brute force: a very long Fourier series. Returns it with its distance to a shorter."""
        x, k = float(x), np.arange(terms)
        t = (-3.5 + 0.25j * np.pi * k) / x
        poll = self.poll[: np.flatnonzero(self.poll > 1e-16)[-1] + 1]

        def cycle(t):
            served = np.polynomial.polynomial.polyval(self.transform(self.service, t), poll)
            return served * self.transform(self.switchover, t)

        past = self.rate * (self.transform(self.service, t) - 1)
        mean = self.poll @ self.counts / self.rate
        wait = (cycle(t) - cycle(past)) / (mean * (t - past))
        series = ((wait - 1) / t * np.exp(-t * x)).real * np.where(k, 1, 0.5) / (4 * x)
        long, short = (
            series @ special.erfc(12 * (k / end - 0.5)) / 2 for end in (terms, terms / 2)
        )
        return long, abs(long - short) + 1e-11
