"""The steady state: the walk, carried to its limit.

After a few cycles only the slowest mode of the walk is left, so that the logarithm of all that
is still to come, the *remainder*, is a smooth function H of one number u. Finding H spares the
long, slow approach. With u = Σ E[L_j]·v_j the remainder's linear term is u exactly, and so the
faster modes disturb H only in their products with u.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.durations import Array, Logarithm, power_of_two
from derive.numeric.walk.arithmetic import Arithmetic, Pairs, Series
from derive.numeric.walk.backwards import Factor, Probe, Pulses, Walk, in_blocks
from derive.numeric.walk.tour import State, Tour, weighted_sum

NODES = 6
"""How many values of u an extrapolation uses."""

LOG1P = Logarithm()


class Steady:
    """A stable system with Poisson arrivals and a fixed tour of gated and exhaustive visits."""

    def __init__(self, system: System, traffic: Traffic) -> None:
        self.system, self.traffic, self.tour = system, traffic, Tour(system)
        self.load = traffic.load
        self.round = traffic.step * len(system.server.stages)
        """The mean time of a tour; without switchovers, that per unit of their length."""
        self.is_plain = not system.routed and not any(self.tour.batches)
        """Whether customers arrive one by one, and leave after one service."""
        self.slowness = self._slowness()
        """About how many cycles it takes the system to forget its state."""
        self.tolerance = 3e-14 * self.slowness
        """The relative accuracy of the excess of a probe."""
        self.noise = self.tolerance * (1 if self.is_plain else 4)
        """The error of a measure's transform is at most this times the greater of its size and 1.

        To that comes the effect of rounding t itself, which is up to 1e-15·|t|·E[T].
        """

    @cached_property
    def unit(self) -> float:
        """The model's own unit of time: about the ratio of one moment of a wait to the last."""
        tour = self.tour
        times = [switchover.scale for switchover in tour.switchovers if switchover]
        for service, batch, load in zip(
            tour.services, tour.batches, self.traffic.loads, strict=True
        ):
            if load:
                times.append(service.scale * (batch.scale if batch else 1))
        switching = self.traffic.leg * len(tour.stages)
        return power_of_two((switching + max(times, default=0)) / (1 - self.load))

    def excesses(self, arithmetic: Arithmetic, probes: Sequence[Probe]) -> list[Array]:
        """The excess of each probe's transform. NaN where the limit does not exist.

        Without switchovers, it is the derivative of the excess by their common length.
        """
        return in_blocks(arithmetic, probes, len(self.tour.rates), partial(self._limit, arithmetic))

    def _limit(self, arithmetic: Arithmetic, pulses: Pulses, columns: int) -> Array:
        state = State(arithmetic, self.tour, (*arithmetic.shape, columns), keep_marks=False)
        walk = Walk(state, pulses, vanishing=not self.system.switching)
        total = walk.cycle()
        while walk.number >= min(pulses) // self.tour.length:
            total = total.times(arithmetic, walk.cycle())
        base = arithmetic.base if isinstance(arithmetic, Pairs) else arithmetic
        if isinstance(base, Series):
            return self._close_series(walk, total, base.order)
        return self._extrapolate(walk, total)

    def _close_series(self, walk: Walk, total: Factor, order: int) -> Array:
        """One cycle's logarithm is H(u before) − H(u after), which gives H term by term.

        Arrays have the shape (…, order + 1, columns). Both u are divided by the first coefficient
        of the earlier one, so that their powers neither overflow nor vanish.
        """
        arithmetic = walk.state.arithmetic
        after, tolerance = self._coordinate(walk.state), self.tolerance
        estimate = np.full_like(after, np.nan)
        for count in range(10**9):
            factor = walk.cycle()
            before, after = after, self._coordinate(walk.state)
            total = total.times(arithmetic, factor)
            sizes = abs(before[..., 1, :])
            size = sizes[:2].max(axis=0) if isinstance(arithmetic, Pairs) else sizes
            size = np.where(size > 0, size, 1)
            rest, remainder = _logarithm(arithmetic, factor), np.zeros_like(before)
            powers = zip(_powers(arithmetic, before / size), _powers(arithmetic, after / size))  # noqa: B905
            for n, (earlier, later) in zip(range(1, order + 1), powers, strict=False):
                fall = earlier - later
                leading = fall[..., n : n + 1, :]
                h = np.where(leading != 0, rest[..., n : n + 1, :] / leading, 0)
                rest -= h * fall
                remainder += h * later
            limit = self._excess(arithmetic, total, remainder)
            is_settled = abs(limit - estimate) <= tolerance * abs(limit)
            if is_settled.all() or tolerance > 1e-7 + self.tolerance or not _is_finite(total).all():
                break
            estimate = limit
            if count > 40:  # high orders in heavy traffic round worse: in time, settle for less
                tolerance *= 1.1
        return np.where(np.logical_and.accumulate(is_settled, axis=-2), limit, np.nan)

    def _extrapolate(self, walk: Walk, total: Factor) -> Array:
        """The logarithm so far as a polynomial in u, taken at u = 0 by Neville's scheme.

        `remainders[j]` is the estimate from the last j + 1 nodes. A column leaves the walk when
        two estimates in a row agree, or when it diverges.
        """
        arithmetic = walk.state.arithmetic
        limits = np.full_like(total.exponent, np.nan)
        columns = np.arange(limits.shape[-1])
        nodes, remainders = [self._coordinate(walk.state)], [np.zeros_like(limits)]
        gained = np.zeros_like(limits)  # the logarithm, since the last node
        for _ in range(round(200 + 60 * self.slowness)):
            factor = walk.cycle()
            total = total.times(arithmetic, factor)
            gained += _logarithm(arithmetic, factor)
            u = self._coordinate(walk.state)
            if _is_too_near(u, nodes[0]):
                continue
            older = [remainder - gained for remainder in remainders]
            remainders = [np.zeros_like(u)]
            for node, old in zip(nodes[: NODES - 1], older, strict=False):
                remainders.append(remainders[-1] + (remainders[-1] - old) * (u / (node - u)))
            nodes, gained = [u, *nodes[: NODES - 1]], np.zeros_like(u)
            remainder = np.where(u == 0, 0, remainders[-1])
            error = np.where(u == 0, 0, abs(remainder - older[-1]))
            is_settled = _by_column(error <= self._allowance(total, remainder))
            is_over = is_settled | ~_by_column(_is_finite(total) & np.isfinite(u))
            if is_over.mean() < 0.25 and (is_settled == is_over).all():
                continue  # too few to repay the copying
            if is_settled.any():
                done = np.flatnonzero(is_settled)
                part = Factor(*(x.take(done, axis=-1) for x in total))
                limits[..., columns[done]] = self._excess(arithmetic, part, remainder[..., done])
            if is_over.all():
                break
            left = np.flatnonzero(~is_over)
            walk.keep(left)
            columns, gained = columns[left], gained.take(left, axis=-1)
            total = Factor(*(x.take(left, axis=-1) for x in total))
            nodes = [x.take(left, axis=-1) for x in nodes]
            remainders = [x.take(left, axis=-1) for x in remainders]
        return limits

    def _allowance(self, total: Factor, remainder: Array) -> Array:
        """The error in the remainder that leaves the excess within the tolerance."""
        size = abs(total.exponent + remainder) + abs(total.product)
        if not self.system.switching:
            return self.tolerance * size
        allowance = self.tolerance * np.minimum(size, 1)
        if size.ndim > 1:  # a divided difference has no natural size of 1
            allowance[2] = self.tolerance * size[2]
            return allowance
        so_far = np.exp(total.exponent.real) * abs(1 + total.product)
        return allowance / np.clip(so_far, 1e-10, 1)

    def _excess(self, arithmetic: Arithmetic, total: Factor, remainder: Array) -> Array:
        exponent = total.exponent + remainder
        if not self.system.switching:
            return exponent
        return Factor(exponent, total.product).excess(arithmetic)

    def _coordinate(self, state: State) -> Array:
        """u. A batch counts by its inflow, which has the same linear term as its mark."""
        ages, routed = self._means_at_start
        u = weighted_sum(ages, state.inflows)
        return u + weighted_sum(routed, state.marks) if self.system.routed else u

    @cached_property
    def _means_at_start(self) -> tuple[Array, Array]:
        """By queue, when a tour starts: the time since its gate, and the routed customers in it.

        Both are means, in units of a tour's time. A table's visits to one queue are taken to be
        equally long; that slows the convergence a little, and does not move the limit.
        """
        tour, stages = self.tour, np.array(self.tour.stages)
        served = (self.traffic.joins / np.bincount(stages))[stages]
        steps = np.empty(tour.length)
        steps[0::2] = served * [float(tour.services[k].distribution.mean) for k in stages]
        steps[1::2] = [float(move.switchover.mean) for move in self.system.server.moves]
        steps[1::2] = (steps[1::2] if self.system.switching else 1) / self.round
        gates = np.array([polls[-1] for polls in tour.polls])
        gates += [rule == "exhaustive" for rule in tour.rules]
        gates[[rule == "globally-gated" for rule in tour.rules]] = 0
        ages = steps[::-1].cumsum()[::-1][gates]
        if tour.routes is None:
            return ages, np.zeros(0)
        is_after_gate = 2 * np.arange(len(stages))[:, None] >= gates
        return ages, served @ (tour.routes[stages] * is_after_gate)

    def _slowness(self) -> float:
        """1/(1 − load); with routes, times the most services that a customer may expect."""
        if self.tour.routes is None:
            return 1 / (1 - self.load)
        size = len(self.tour.routes)
        services = np.linalg.solve(np.eye(size) - self.tour.routes, np.ones(size))
        return float(services.max()) / (1 - self.load)


def _logarithm(arithmetic: Arithmetic, factor: Factor) -> Array:
    if not factor.product.any():
        return factor.exponent.copy()
    return factor.exponent + arithmetic.apply(LOG1P, factor.product)


def _powers(arithmetic: Arithmetic, u: Array) -> Iterator[Array]:
    power = u
    while True:
        yield power
        power = arithmetic.times(power, u)


def _is_too_near(u: Array, node: Array) -> bool:
    """Whether u has shrunk too little for another node: near nodes would magnify rounding.

    A column that grows is about to diverge, and must not hold up the others.
    """
    size, before = abs(u), abs(node)
    return bool(((size > 0.7 * before) & (size < 1.4 * before)).any() and np.isfinite(u).all())


def _is_finite(total: Factor) -> Array:
    return np.isfinite(total.exponent + total.product)


def _by_column(holds: Array) -> Array:
    return np.logical_and.reduce(holds) if holds.ndim > 1 else holds
