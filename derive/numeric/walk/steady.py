"""Transforms of stretches of the tour in steady state: the walk, carried to its limit.

After a few cycles only the slowest mode of the walk is left, so that all earlier cycles together
are one smooth function of the flow. Finding that function spares the long, slow approach.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

import numpy as np

from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.durations import Array
from derive.numeric.walk.arithmetic import Arithmetic, Series
from derive.numeric.walk.tour import Cycle, Pulse, Tour, joined, walk

NODES = 6
"""How many earlier flows an extrapolation uses."""


class Probe(NamedTuple):
    """E[exp(amount·(time from start to end) + t·(time from end to `until`))], by column."""

    start: int
    end: int
    amount: Array
    until: int | None = None


class Steady:
    def __init__(self, system: System, traffic: Traffic) -> None:
        self.system, self.load, self.tour = system, traffic.load, Tour(system)
        self.round = traffic.step * len(system.server.stages)
        """The mean time of a tour; without switchovers, that per unit of their length."""
        self.noise = 3e-14 / (1 - self.load)
        """The relative accuracy of a transform."""
        self.cycles = round(8 + 6 / (1 - self.load))
        """About how many cycles a value of a transform takes."""

    def excesses(self, arithmetic: Arithmetic, probes: Sequence[Probe]) -> list[Array]:
        """The excess of each probe's transform. NaN where the limit does not exist."""
        distinct = {(*p[:2], id(p.amount), p.until): p for p in probes}
        edges = list(accumulate((p.amount.shape[1] for p in distinct.values()), initial=0))
        places = {key: slice(*pair) for key, pair in zip(distinct, pairwise(edges), strict=True)}
        pulses = defaultdict(list)
        for key, probe in distinct.items():
            if probe.until is not None:
                pulses[probe.until].append(Pulse(places[key], arithmetic.t))
            pulses[probe.end].append(Pulse(places[key], probe.amount))
            pulses[probe.start].append(Pulse(places[key], 0.0))
        totals = self._totals(arithmetic, pulses, edges[-1])
        if isinstance(arithmetic, Series):
            limit = self._close_series(arithmetic, totals)
        else:
            limit = self._extrapolate(totals)
        return [limit[:, places[(*p[:2], id(p.amount), p.until)]] for p in probes]

    def _totals(
        self, arithmetic: Arithmetic, pulses: dict[int, list[Pulse]], columns: int
    ) -> Iterator[tuple[Array, Cycle]]:
        """The product so far at the start of each cycle, once the pulses are past."""
        vanishing, total = not self.system.switching, np.zeros((len(arithmetic.t), columns))
        last = min(pulses) // self.tour.length
        for cycle in walk(arithmetic, lambda _: self.tour, pulses, columns, vanishing):
            total = total + cycle.factor if vanishing else joined(arithmetic, total, cycle.factor)
            if cycle.number <= last:
                yield total, cycle

    def _close_series(self, series: Series, totals: Iterator[tuple[Array, Cycle]]) -> Array:
        """The log of all that is left is H(flow), so one cycle is H(before) − H(after)."""
        k = np.arange(series.order + 1)
        logarithm, switching = -((-1.0) ** k) / np.maximum(k, 1), self.system.switching
        estimate, tolerance = np.array(np.nan), self.noise
        for count, ((_, before), (total, after)) in enumerate(pairwise(totals)):
            unit = np.where(before.flow[1] > 1e-200, before.flow[1], np.inf)
            rest = series.compose(logarithm, after.factor) if switching else after.factor.copy()
            earlier = series.powers(before.flow / unit).copy()
            later, remainder = series.powers(after.flow / unit), np.zeros_like(total)
            for n in range(series.order):
                h = np.where(unit < np.inf, rest[n + 1] / (1 - later[n, n + 1]), 0)
                rest -= h * (earlier[n] - later[n])
                remainder += h * later[n]
            if switching:
                limit = joined(series, total, series.compose(1 / series.factorials, remainder))
            else:
                limit = total + remainder
            settled = abs(limit - estimate) <= tolerance * abs(limit)
            # High orders in heavy traffic round worse: in time, settle for less.
            tolerance, estimate = tolerance * (1.1 if count > 40 else 1), limit
            if settled.all() or tolerance > 1e-7 + self.noise or not np.isfinite(total).all():
                return np.where(np.logical_and.accumulate(settled), limit, np.nan)
        raise AssertionError("the walk has no end")

    def _extrapolate(self, totals: Iterator[tuple[Array, Cycle]]) -> Array:
        """The product so far, as a polynomial in the flow, taken at a flow of zero."""
        nodes: list[tuple[Array, Array]] = []
        estimate = settled = np.array(np.nan)
        for total, cycle in islice(totals, 100 + 10 * self.cycles):
            if nodes and (abs(cycle.flow) > 0.7 * abs(nodes[-1][0])).any():
                continue
            nodes = [*nodes[1 - NODES :], (cycle.flow, total)]
            limit = total.copy()
            for i, (flow, earlier) in enumerate(nodes[:-1]):
                others = [x / (x - flow) for j, (x, _) in enumerate(nodes) if j != i]
                limit += np.where(cycle.flow == 0, 0, (earlier - total) * np.prod(others, axis=0))
            settled, estimate = abs(limit - estimate) <= self.noise * abs(limit), limit
            if len(nodes) > 1 and (settled | ~np.isfinite(limit)).all():
                break
        return np.where(settled.astype(bool), estimate, np.nan)
