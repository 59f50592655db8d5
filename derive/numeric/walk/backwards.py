"""The walk: the tour is followed backwards in time, for many transforms at once.

A visit replaces one mark (see tour.py), and a switchover multiplies the transform by
R(flow + discount). What is asked for enters as pulses, which set the discount or a mark.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import ceil, frexp, prod
from typing import NamedTuple

import numpy as np

from derive.model.distributions import Discrete
from derive.numeric import special
from derive.numeric.durations import Array, Duration
from derive.numeric.walk.arithmetic import Arithmetic, Pairs, joined
from derive.numeric.walk.stretches import LONGEST, SHORTEST, Stretches
from derive.numeric.walk.tour import State

BLOCK = 5000
"""Columns of a walk: enough to repay a call of NumPy, and few enough for the cache."""

MOST_STATE = 10**7
"""Numbers that one walk carries, over all queues."""

OFF = np.zeros(1)
"""The amount of a pulse that ends a discount."""

EXPM1 = Duration(Discrete((1.0,)))


class Pulse(NamedTuple):
    """From this time backwards the discount is `amount`; or, given a `queue`, its mark is."""

    time: int
    amount: Array
    queue: int | None = None


Probe = tuple[Pulse, ...]
"""The pulses of one expectation. Their amounts broadcast to the shape of its answer."""

Pulses = dict[int, list[tuple[slice, Pulse]]]
"""By time, each pulse with the columns of its probe."""


def span(start: int, end: int, amount: Array) -> Probe:
    """E[exp(amount·(the time from start to end))]."""
    return Pulse(end, amount), Pulse(start, OFF)


class Factor(NamedTuple):
    """exp(exponent)·(1 + product). A constant switchover only adds to the exponent."""

    exponent: Array
    product: Array

    def times(self, arithmetic: Arithmetic, other: "Factor") -> "Factor":
        product = joined(arithmetic, self.product, other.product)
        return Factor(self.exponent + other.exponent, product)

    def of(self, columns: Array) -> "Factor":
        return Factor(self.exponent.take(columns, axis=-1), self.product.take(columns, axis=-1))

    def excess(self, arithmetic: Arithmetic) -> Array:
        return joined(arithmetic, self.product, arithmetic.apply(EXPM1, self.exponent))


class Walk:
    """All columns go in step, from the last pulse. `number` is that of the cycle to come.

    If the switchovers are `vanishing`, an exponent is the derivative by their common length.
    """

    def __init__(
        self,
        state: State,
        pulses: Pulses,
        vanishing: bool = False,
        stretches: Stretches | None = None,
    ) -> None:
        self.stretches = stretches
        self.state, self.pulses, self.vanishing = state, pulses, vanishing
        self.start = max(pulses)
        self.number = self.start // state.tour.length
        self.stops: dict[int, list[int]] = defaultdict(list)
        """By cycle, the times of its pulses."""
        for time in pulses:
            self.stops[time // state.tour.length].append(time % state.tour.length)
        self.discount, self.is_discounted = np.zeros_like(state.flow), False
        # At a globally gated queue, those whom the gate holds have their own mark until its time.
        self.gated = {
            queue: np.zeros_like(state.flow)
            for queue, rule in enumerate(state.tour.rules)
            if rule == "globally-gated"
        }

    def cycle(self) -> Factor:
        """Go back to the start of a cycle. Gives the product of its switchovers' transforms."""
        state, length = self.state, self.state.tour.length
        origin = self.number * length
        factor = Factor(np.zeros_like(state.flow), np.zeros_like(state.flow))
        time = min(self.start - origin, length)
        self.is_discounted = bool(self.discount.any())
        for stop in sorted(self.stops.get(self.number, ()), reverse=True):
            self._go_back(time, stop, factor)
            for columns, pulse in self.pulses[origin + stop]:
                self._receive(columns, pulse)
            time = stop
        self._go_back(time, 0, factor)
        for queue, mark in self.gated.items():
            state.put(queue, mark)
        state.refresh()
        self.number -= 1
        return factor

    def _go_back(self, late: int, early: int, factor: Factor) -> None:
        """From one time of the cycle to another, with no pulse between. Adds to the `factor`."""
        if self.stretches and late - early > 2 * SHORTEST:
            last, first = late // 2, (early + 1) // 2
            self._step(late, 2 * last, factor)
            for top in range(last, first, -LONGEST):
                stages = np.arange(top - 1, max(top - LONGEST, first) - 1, -1)
                part = self.stretches.cross(self.state, stages, self.discount, self.vanishing)
                if self.vanishing:
                    factor.exponent[...] += part
                else:
                    factor.product[...] = joined(self.state.arithmetic, factor.product, part)
            late = 2 * first
        self._step(late, early, factor)

    def _step(self, late: int, early: int, factor: Factor) -> None:
        """The same, half step by half step."""
        state, gated, (exponent, product) = self.state, self.gated, factor
        arithmetic, tour = state.arithmetic, state.tour
        discount = self.discount if self.is_discounted else None
        for time in range(late - 1, early - 1, -1):
            if time % 2 == 0:
                queue = tour.stages[time // 2]
                if queue not in gated:
                    state.put(queue, state.mark_before_visit(queue, discount))
                elif time == tour.polls[queue][0]:
                    gated[queue] = state.mark_before_visit(queue, discount)
            elif (switchover := tour.switchovers[time // 2]) or self.vanishing:
                flow = state.flow if discount is None else state.flow + discount
                if switchover is None:
                    exponent += flow
                elif switchover.constant:
                    exponent += switchover.constant * flow
                else:
                    excess = arithmetic.apply(switchover, flow)
                    product += excess + arithmetic.times(product, excess)

    def keep(self, columns: Array) -> None:
        """Drop all other columns. The pulses must be past."""
        self.state.keep(columns)
        self.discount = self.discount.take(columns, axis=-1)
        self.gated = {queue: mark.take(columns, axis=-1) for queue, mark in self.gated.items()}

    def _receive(self, columns: slice, pulse: Pulse) -> None:
        if pulse.queue is None:
            self.discount[..., columns] = pulse.amount
            self.is_discounted = True
            return
        self.state.put_some(pulse.queue, pulse.amount, columns)
        if pulse.queue in self.gated:
            self.gated[pulse.queue][..., columns] = pulse.amount


def in_blocks(
    arithmetic: Arithmetic,
    probes: Sequence[Probe],
    queues: int,
    finish: Callable[[Pulses, int], Array],
) -> list[Array]:
    """The answer to each probe, where `finish(pulses, columns)` walks one block of columns.

    A probe that is given twice is walked once.
    """
    keys = [tuple((time, id(amount), queue) for time, amount, queue in probe) for probe in probes]
    distinct = sorted(dict(zip(keys, probes, strict=True)).items(), key=lambda x: _rank(x[1]))
    shapes = [np.broadcast_shapes(*{p.amount.shape for p in probe}) for _, probe in distinct]
    widths = [prod(shape) // prod(arithmetic.shape) for shape in shapes]
    flat = [
        [_flattened(pulse, shape, (*arithmetic.shape, width)) for pulse in probe]
        for (_, probe), shape, width in zip(distinct, shapes, widths, strict=True)
    ]
    room = BLOCK // 2 if isinstance(arithmetic, Pairs) else BLOCK
    room = max(min(room, MOST_STATE // queues // prod(arithmetic.shape)), 1)
    blocks = [finish(*block) for block in _blocks(flat, widths, room)]
    columns = np.concatenate(blocks, axis=-1) if blocks else np.zeros((*arithmetic.shape, 0))
    parts = np.split(columns, np.cumsum(widths, dtype=int), axis=-1)
    answers = {
        key: part.reshape(shape)
        for (key, _), part, shape in zip(distinct, parts, shapes, strict=False)
    }
    return [answers[key] for key in keys]


def _rank(probe: Probe) -> tuple[int, int]:
    """Probes of like size and time go together: small ones get by with shorter polynomials."""
    amount = probe[0].amount
    size = special.largest(amount) if amount.size else 0.0
    return frexp(size)[1] // 2, probe[0].time


def _flattened(pulse: Pulse, shape: tuple[int, ...], flat: tuple[int, ...]) -> Pulse:
    if pulse.amount is OFF:
        return pulse
    amount = pulse.amount if pulse.amount.shape == shape else np.broadcast_to(pulse.amount, shape)
    return Pulse(pulse.time, amount.reshape(flat), pulse.queue)


def _blocks(
    probes: list[list[Pulse]], widths: list[int], room: int
) -> Iterator[tuple[Pulses, int]]:
    """Blocks of equal size, at most `room` columns each. A probe may be cut between two."""
    total = sum(widths)
    size = ceil(total / max(ceil(total / room), 1))
    pulses: Pulses = defaultdict(list)
    used = 0
    for probe, width in zip(probes, widths, strict=True):
        done = 0
        while done < width:
            count = min(width - done, size - used)
            for time, amount, queue in probe:
                part = amount if amount is OFF else amount[..., done : done + count]
                pulses[time].append((slice(used, used + count), Pulse(time, part, queue)))
            done, used = done + count, used + count
            if used == size:
                yield pulses, used
                pulses, used = defaultdict(list), 0
    if used:
        yield pulses, used
