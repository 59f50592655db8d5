"""Many stages of the walk at once, for a few power series on a long tour.

Stage by stage, such a walk would spend its time on calls. But the flow y_k at visit k obeys

    y_(k+1) = y_k − old_k + new_k,    new_k = λ_k·f_k(s_k),    s_k = y_k + t − own_k,

where f_k is the visit's function, old_k the queue's inflow, and own_k that inflow if the visit is
exhaustive, or else 0. Given the terms of f_k beyond the linear one, that is a linear recurrence,
which cumulative sums solve. Those terms involve lower orders only, so each round gains an order.
"""

from typing import NamedTuple

import numpy as np

from derive.numeric.analytic import Analytic
from derive.numeric.arithmetic import PowerSeries, product_minus_one
from derive.numeric.special import Array
from derive.numeric.walk.tour import State, Tour

SHORTEST_STRETCH, LONGEST_STRETCH = 32, 2048
"""Stages in a stretch."""

WIDEST_STRETCH = 60
"""Columns times order. Beyond that, the rounds cost more than the calls that they spare."""


class _Functions(NamedTuple):
    """By stage, a scale and the Taylor coefficients from x¹: shapes (stages,), (order, stages)."""

    scales: Array
    coefficients: Array

    @staticmethod
    def of(functions: list[Analytic | None], order: int) -> "_Functions":
        places = {function: k for k, function in enumerate(dict.fromkeys(functions))}
        scales = np.array([function.scale if function else 1 for function in places])
        series = np.array([f.series(order) if f else np.zeros(order + 1) for f in places])
        each = [places[function] for function in functions]
        return _Functions(scales[each], series[each, 1:].T)

    def terms(self, series: PowerSeries, stages: Array, y: Array) -> Array:
        """Each stage's function, degree by degree, of y with axes (order, column, stage)."""
        powers = series.powers((y * self.scales[stages]).reshape(len(y), -1))
        return powers.reshape(-1, *y.shape) * self.coefficients[:, None, None, stages]


class Stretches:
    @staticmethod
    def suit(tour: Tour, order: int, columns: int) -> bool:
        """Each stage must be a gated or exhaustive queue of its own, joined only by the flow."""
        return (
            columns * order <= WIDEST_STRETCH
            and len(tour.stages) == len(tour.rates) >= 2 * SHORTEST_STRETCH
            and tour.routes is None
            and not any(tour.batches)
            and tour.is_classical
        )

    def __init__(self, series: PowerSeries, tour: Tour) -> None:
        self.series, self.queues = series, np.array(tour.stages)
        self.rates = np.array(tour.rates)[self.queues]
        self.is_exhaustive = np.array([queue in tour.busy_periods for queue in tour.stages])
        visits = [tour.busy_periods.get(queue) or tour.services[queue] for queue in tour.stages]
        self.visits = _Functions.of(list(visits), series.order)
        self.switchovers = _Functions.of(list(tour.switchovers), series.order)

    def cross(self, state: State, stages: Array, time_argument: Array, vanishing: bool) -> Array:
        """Take the state back over these stages, in their order.

        Gives the excess of their switchovers' product, or if those are `vanishing` its derivative.
        """
        queues, rates = self.queues[stages], self.rates[stages]
        old = state.inflows[queues].transpose(1, 2, 0)
        offset = time_argument[..., None] - old * self.is_exhaustive[stages]  # s − y
        gain = rates * self.visits.scales[stages] * self.visits.coefficients[0, stages]
        growth = np.cumprod(1 + gain)
        flows, beyond_linear = np.empty(old.shape), np.zeros(old.shape)
        flows[..., 0] = state.flow
        for done in range(self.series.order):
            if done:
                terms = self.visits.terms(self.series, stages, flows + offset)
                beyond_linear = rates * terms[1:].sum(axis=0)
            driven = np.cumsum((gain * offset + beyond_linear - old) / growth, axis=-1)
            after = growth * (state.flow[..., None] + driven)
            flows[..., 1:] = after[..., :-1]
        state.inflows[queues] = (gain * (flows + offset) + beyond_linear).transpose(2, 0, 1)
        state.flow = after[..., -1].copy()
        flows += time_argument[..., None]
        if vanishing:
            return flows.sum(axis=-1)
        return self._product(self.switchovers.terms(self.series, stages, flows).sum(axis=0))

    def _product(self, excesses: Array) -> Array:
        """Over the last axis, by halves."""
        rows = len(excesses)
        while (count := excesses.shape[-1]) > 1:
            half = count // 2
            first, second = (excesses[..., k : k + half].reshape(rows, -1) for k in (0, half))
            pairs = product_minus_one(self.series, first, second).reshape(rows, -1, half)
            excesses = np.concatenate([pairs, excesses[..., 2 * half :]], axis=-1)
        return excesses[..., 0]
